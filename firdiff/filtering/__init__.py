"""Running a `Design` over samples: `apply` for buffers and `Stream` for blocks."""
