# MOVED: lab.running -> lab.harness.audio_servers, lab.harness.daemon, lab.harness.demo, lab.harness.processes
from lab.harness.audio_servers import *  # noqa: F403
from lab.harness.daemon import *  # noqa: F403
from lab.harness.demo import *  # noqa: F403
from lab.harness.processes import *  # noqa: F403
