import json
import subprocess
import sys

import numpy as np
import pytest
from qecsim import paulitools
from qecsim.models.planar import PlanarCode, PlanarMPSDecoder

from gkpcore.decoding.qecsim_plugin import PlanarGKPCoreDecoder


@pytest.mark.parametrize(("code", "theirs"), [("planar", "mps"), ("rotated_planar", "rmps")])
def test_qecsim_run_finds_the_plug_in_and_fails_as_often_as_its_own_exact_decoder(code, theirs):
    def failures(decoder):
        noise = "generic.biased_depolarizing(3,'Y')"
        command = (
            "-m",
            "qecsim",
            "run",
            "-r",
            "60",
            "-s",
            "3",
            f"{code}(3,3)",
            noise,
            f"{code}.{decoder}",
            "0.25",
        )
        done = subprocess.run([sys.executable, *command], capture_output=True, text=True, check=True)
        return json.loads(done.stdout)[0]["n_fail"]

    assert 0 < failures("gkpcore") == pytest.approx(failures(theirs), abs=1)


def test_the_error_model_is_optional_as_in_qecsim():
    code = PlanarCode(3, 3)
    error = code.new_pauli().site("Y", (2, 2)).to_bsf()
    syndrome = paulitools.bsp(error, code.stabilizers.T)
    difference = PlanarGKPCoreDecoder().decode(code, syndrome) ^ PlanarMPSDecoder().decode(code, syndrome)
    assert not paulitools.bsp(difference, np.vstack([code.stabilizers, code.logicals]).T).any()


def test_importing_the_plug_in_leaves_qecsim_as_it_is():
    assert paulitools.bsf_wt.__module__ == "qecsim.paulitools"
