"""Projection on Apache Spark: fit on the driver, ship the model, place rows on the executors."""
