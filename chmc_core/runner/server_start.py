"""The first import of the server that `workers.py` forks the steps from. Nothing else imports this."""

from chmc_core import machine

machine.collect_garbage_seldom()
