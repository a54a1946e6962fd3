"""Running a job from source to output: in memory, as a stream, or on Spark."""
