"""Bases that are not what their file says, and what is done with them."""

from dataclasses import replace
from functools import cache

from backup_cbf_ros.sim.ground.drive import Conditions, Filtered, drive
from backup_cbf_ros.sim.ground.drivers import RandomDriver
from backup_cbf_ros.sim.ground.plant import Plant
from backup_cbf_ros.sim.ground.world import World
from support.ground import robot

ORIGIN = (0.0, 0.0, 0.0)
AVERAGED = Conditions(lidar=None, averaged=0.2, speed_noise=0.02, pose_noise=0.001)
FAULTS = {
    "half the braking": {"robot.braking": 0.5},
    "twice the lag": {"robot.lag": 2.0},
    "three times the delay": {"filter.delay": 3.0},
    "five times the delay": {"filter.delay": 5.0},
}
TWICE = ((1.5, 1.0), (2.5, 0.0)) * 2  # (seconds, share of the top speed)
_FALLBACKS = {"robot.reverse_braking": "robot.braking", "robot.reverse_lag": "robot.lag"}
_FALLBACKS["robot.turn_lag"] = "robot.lag"


@cache
def _guard(name):
    return Filtered(robot(name))


@cache
def _fenced(name):
    fence = [-1e4, -1e4, 1e4, -1e4, 1e4, 1e4, -1e4, 1e4]
    return Filtered(
        robot(name, {"scan.mount": None, "scan.timeout": None, "geofence.keep_in": fence})
    )


def fresh(name, *, lidar=False, checks=True):
    """The shipped robot's one filter: with its lidar, or else on open ground."""
    guard = _guard(name) if lidar else _fenced(name)
    guard.reset()
    guard.safety.tune({"filter.check_model": checks})
    return guard


def truth(values, factors):
    """The values of a robot whose figures are the file's times these `factors`."""
    return values | {k: (values[k] or values[_FALLBACKS[k]]) * x for k, x in factors.items()}


def unlike(values, factors, conditions=AVERAGED):
    true = truth(values, factors)
    return replace(
        conditions, delay=true["filter.delay"], plant=lambda _, at: Plant.from_values(true, at)
    )


def scripted(config, script, axis=0):
    """Follows the `script`, and then holds full speed ahead."""
    problem = config.problem

    def driver(time, state):
        command = [0.0] * problem.m
        for seconds, share in script:
            if (time := time - seconds) < -1e-9:
                command[axis] = abs(share) * (problem.input_max, problem.input_min)[share < 0][axis]
                return command
        return [problem.input_max[0], *command[1:]]

    return driver


def exercise(guard, factors, script=TWICE, axis=0, conditions=AVERAGED):
    """Drive the `script` in the open."""
    config, seconds = guard.safety.config, sum(each for each, _ in script)
    given = unlike(config.values, factors, conditions)
    return drive(config, World(), ORIGIN, scripted(config, script, axis), guard, seconds, given)


def charge(guard, factors, script=TWICE, conditions=None):
    """Drive the `script`, and then at a wall that is three seconds of full speed beyond it."""
    config = guard.safety.config
    top, seconds = config.values["robot.max_speed"], sum(each for each, _ in script)
    wall = top * (sum(each * share for each, share in script) + 3.0) + 0.5
    given = unlike(config.values, factors, conditions or Conditions())
    world, driver = World(walls=[[wall, -30, wall, 30]]), scripted(config, script)
    return drive(config, world, ORIGIN, driver, guard, seconds + 9.0, given)


def named(safety):
    """The measured value of each key that a warning names."""
    said = [each.split() for each in safety.warnings if " was measured, so" in each]
    return {words[0]: float(words[4]) for words in said}


def roam(guard, seconds, seed, conditions=AVERAGED):
    """Drive at random in the open. Gives the trip, and all warnings of the model check."""
    safety, said = guard.safety, set()
    driver = RandomDriver(safety.problem.input_min, safety.problem.input_max, seed)

    def listen(time, state):
        said.update(
            each for each in safety.warnings if "measured figures" in each or "was measured" in each
        )

    given = replace(conditions, seed=seed)
    return drive(safety.config, World(), ORIGIN, driver, guard, seconds, given, listen), said
