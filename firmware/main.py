"""What MicroPython runs at power-up. Everything else is compiled."""

from plugnode.boot import boot

boot()
