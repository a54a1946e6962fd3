"""Relations in SQL, for every database. A database supplies only a `Dialect` and an `Engine`."""
