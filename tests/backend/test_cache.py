import os
import subprocess
import sys

PROGRAM = """
from jaxres.backend import environment
environment.prepare()
import jax
print(jax.jit(lambda x: x + 1)(1))
"""


def test_an_entry_that_was_cut_short_is_written_again_without_a_warning(tmp_path):
    def run():
        environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": str(tmp_path)}
        return subprocess.run([sys.executable, "-c", PROGRAM], env=environment, capture_output=True, text=True)

    run()
    (entry,) = tmp_path.glob("*-cache")
    entry.write_bytes(entry.read_bytes()[:50])
    healed = run()
    assert healed.stdout == "2\n" and "cache" not in healed.stderr
    assert entry.stat().st_size > 200
