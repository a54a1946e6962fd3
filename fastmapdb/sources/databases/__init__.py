"""One package for each database: its driver, its dialect, its catalogue and its types.

To add a database, write a module with a `Dialect`, an `Engine` and a function that returns a
`source.DatabaseSource` over that engine, and name the function in a registry of `base.databases`.
`drivers` has the parts that most engines need.
"""
