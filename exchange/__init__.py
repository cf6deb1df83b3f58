from common import moved

moved.install()
