"""An IDAES flash splits benzene from toluene. How pure can the vapour be for what it recovers?

Run `python flash.py`, or `pyomo-mos solve flash.py`. No solver needs to be downloaded.
"""

import idaes.logger
import pyomo.environ as pyo
from idaes.core import FlowsheetBlock
from idaes.core.util.scaling import set_scaling_factor
from idaes.models.properties.activity_coeff_models.BTX_activity_coeff_VLE import BTXParameterBlock
from idaes.models.unit_models import Flash

import pyomo_mos as mos


def create_model() -> pyo.ConcreteModel:
    m = pyo.ConcreteModel("flash")
    m.fs = FlowsheetBlock(dynamic=False)
    m.fs.properties = BTXParameterBlock(
        valid_phase=("Liq", "Vap"), activity_coeff_model="Ideal", state_vars="FTPz"
    )
    m.fs.flash = flash = Flash(property_package=m.fs.properties)

    flash.inlet.flow_mol.fix(1)
    flash.inlet.temperature.fix(368)
    flash.inlet.pressure.fix(101325)
    flash.inlet.mole_frac_comp[0, "benzene"].fix(0.5)
    flash.inlet.mole_frac_comp[0, "toluene"].fix(0.5)
    flash.heat_duty.fix(0)
    flash.deltaP.fix(0)
    set_scaling_factor(flash.control_volume.heat, 1e-4)

    mos.register_solver()
    flash.initialize(solver="mos_ipopt", outlvl=idaes.logger.WARNING)

    flash.heat_duty.unfix()
    vapour = flash.vap_outlet
    purity = vapour.mole_frac_comp[0, "benzene"]
    recovery = vapour.flow_mol[0] * purity / 0.5
    m.worth_running = pyo.Constraint(expr=(0.1, recovery, 0.95))
    m.purity = pyo.Objective(expr=purity, sense=pyo.maximize)
    m.recovery = pyo.Objective(expr=recovery, sense=pyo.maximize)
    return m


if __name__ == "__main__":
    model = create_model()
    front = mos.solve(model, points=20)
    print(front)
    front.knee().load(model)
    model.fs.flash.report()
