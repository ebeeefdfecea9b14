"""The part of the report that can be explored. Each module packs what its script draws."""
