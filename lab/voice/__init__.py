# MOVED: lab.voice -> lab.train.voice
