import pytest

from srcid.errors import InputError


@pytest.fixture(scope="session")
def write(tmp_path_factory):
    """Save text (as UTF-8) or bytes, exactly, over any earlier file of that name."""
    folder = tmp_path_factory.mktemp("users' files")

    def write(content, name="table.csv"):
        path = folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture(scope="session")
def refusal():
    """The message with which a reader refuses a file. It must be one line that names the file."""

    def refusal(reader, path, **options):
        with pytest.raises(InputError) as caught:
            reader(path, **options)
        message = str(caught.value)
        assert message.startswith(str(path))
        assert "\n" not in message
        return message.removeprefix(str(path))

    return refusal
