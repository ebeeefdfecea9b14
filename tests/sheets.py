"""What stands on a drawn figure."""

import numpy as np
from matplotlib.artist import getp
from matplotlib.lines import Line2D

from srcid.render.figures.artists import Label
from srcid.render.figures.catalogue import sketches_of
from srcid.render.figures.sheet import house_style
from srcid.render.figures.styles import styled


def drawn(folder, manifest, name):
    """The drawing, and its pixels."""
    (sketch,) = (each for each in sketches_of(folder, manifest)[0] if each.name == name)
    with house_style(), styled(sketch.style or {}):
        drawing = sketch.draw()
        return drawing, np.asarray(drawing.sheet.pixels()).astype(int)


def texts_on(sheet):
    figure = sheet.figure
    labels = [each.text for each in figure.artists if isinstance(each, Label)]
    names = [name for axes in figure.axes for name in (axes.get_xlabel(), axes.get_ylabel())]
    return labels + [each.get_text() for each in figure.texts] + names


def lines_like(sheet, **properties):
    """The points, in inches from the top left, of such lines outside the legend and charts."""
    lines = [each for each in sheet.figure.artists if isinstance(each, Line2D)]
    return [
        line.get_xydata()
        for line in lines
        if line.get_markevery() is None
        and all(getp(line, key) == value for key, value in properties.items())
    ]
