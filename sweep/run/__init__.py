"""From missing tasks to batches to workers: limits, and the Ray and inline engines."""
