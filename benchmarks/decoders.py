"""The asv suite: every registered decoder, on the workloads that it can run."""

from pathlib import Path

try:
    from qecbench.tracking import asv_suite
except ModuleNotFoundError as error:
    if error.name != "qecbench.tracking":
        raise

    class _Skipped:
        """Any benchmark, at a commit from before there were benchmarks."""

        params = (tuple(range(100)),)

        def setup(self, *_):
            raise NotImplementedError

        def setup_cache(self):
            return {}

        track_time = track_time_ratio = track_failure_rate = track_iterations = setup
        track_setup = track_harness_overhead = peakmem_decoding = setup

    def __getattr__(name):
        if not name.startswith("Decoder_"):
            raise AttributeError(name)
        return _Skipped

else:
    globals().update(asv_suite(Path(__file__).with_name("workloads.toml")))
