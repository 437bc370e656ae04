"""Where the modules and the names of the release have gone."""

_BASES = "ackermann base diff_drive holonomic turning"
_SENSING = """clouds envelope fan frames hull keep_out layout memory messages plane poses readings
    scans sensor settings surroundings unseen view"""
# Packages, and modules whose every name was a part of the old core that has no equivalent.
_EMPTY = """config.parameters models sensing core.avoidance core.clearance core.creep
    core.prelude core.program core.survey core.trail core.vicinity core.workspace models.geofence"""

# An old module, and the modules in which its names now are. The first has precedence.
MOVED = {
    "config.catalogue": "released.classes",
    "config.expression": "expressions.parser",
    "config.formulas": "expressions.formulas",
    "config.layouts": "robots.messages config.assembly",
    "config.named_model": "robots.custom.named robots.table",
    "config.operations": "expressions.operations",
    "config.parameters.declaration": "parameters.declaration robots.robot",
    "config.parameters.ground": "robots.ground.family",
    "config.parameters.node": "parameters.node config.assembly",
    "config.parameters.quadrotor": "robots.quadrotor.parameters",
    "config.safety_filter": "safety_filter",
    "config.shapes": "robots.ground.shapes",
    "config.spelling": "parameters.spelling",
    "config.surroundings": "surroundings",
    "config.text": "parameters.text",
    "config.written_model": "robots.custom.written",
    "core.arbiter": "core.selector",
    "core.barrier": "released.classes core.inspection",
    "core.cache": "codegen.cache",
    "core.filter": "released.classes",
    "core.footprint": "obstacles.footprint core.problem",
    "core.guard": "core.evaluator",
    "core.model": "released.classes",
    "core.native": "codegen.library",
    "core.obstacles": "obstacles.points obstacles.clearance",
    "core.scenarios": "core.numerics.corners",
    "core.search": "core.line_search",
    "models.quadrotor": "robots.quadrotor.model",
    "models.servo": "robots.ground.velocity_loop",
    "replay.bag": "replay.bag_file",
    "runtime.standstill": "robots.standstill",
    "runtime.steering": "robots.ground.steering",
    **dict.fromkeys(_EMPTY.split(), ""),
}
for _old, _new, _names in (
    ("config.parameters", "parameters", "filter sensing system"),
    ("core", "core.numerics", "integrate switches tube"),
    ("models", "design", "ellipsoid lqr"),
    ("models", "robots.ground", _BASES),
    ("models", "robots.quadrotor", "airframe hover"),
    ("sensing", "perception", _SENSING),
):
    MOVED |= {f"{_old}.{name}": f"{_new}.{name}" for name in _names.split()}

# An old module's names that are now called something else.
RENAMED = {
    "config.layouts": {"Layout": "MessageLayout"},
    "config.named_model": {"check_model_name": "robot_named"},
    "config.parameters.declaration": {"BuiltIn": "Robot"},
    "config.parameters.ground": {"MODELS": "ROBOTS"},
    "config.parameters.node": {"check": "layouts"},
    "config.parameters.quadrotor": {"MODELS": "ROBOTS"},
    "core.model": {"Hasten": "WorstStep", "Temper": "Admit"},
    "core.scenarios": {"Scenarios": "DisturbanceCorners"},
    "runtime.steering": {"Steering": "SteeringEstimator"},
    "sensing.fan": {"Fan": "BeamLayout"},
    "sensing.layout": {"Layout": "MountedBeams"},
    "sensing.view": {"View": "PlacedScan"},
}
