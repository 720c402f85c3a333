"""The figures of the first lecture, which belongs to no paper."""
