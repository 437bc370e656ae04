"""Real-time scheduling for the control thread."""

import os

from backup_cbf_ros.runtime.health import Level, Notice


def ask_for_priority(priority: int) -> Notice:
    """Put the calling thread under SCHED_FIFO, and say how that went."""
    asked = f"real-time priority {priority}"
    try:
        # Threads that the middleware starts later stay ordinary, like those it has started.
        policy = os.SCHED_FIFO | os.SCHED_RESET_ON_FORK
        os.sched_setscheduler(0, policy, os.sched_param(priority))
    except AttributeError:
        fix = "only Linux has it, so set node.realtime_priority to 0"
    except OSError:
        fix = (
            f"add the line 'USER - rtprio {priority}' to /etc/security/limits.conf and log in "
            f"again, or give a systemd service LimitRTPRIO={priority}, or Docker "
            f"--ulimit rtprio={priority}"
        )
    else:
        return Notice(Level.OK, f"the control thread has {asked}")
    return Notice(Level.WARN, f"{asked} was denied, so the node runs without it: {fix}")
