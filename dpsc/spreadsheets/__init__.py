"""From files as people save them to clean tables. It knows no network and no game."""
