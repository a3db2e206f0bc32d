from lab.bench.stage.stages import heard  # noqa: F401  # MOVED: scenes -> stages
