"""A loopback broker for machines without Mosquitto: `python -m ... PORT`, until stdin closes."""

import asyncio
import logging
import os
import sys

from amqtt.broker import Broker


async def _serve(port: int) -> None:
    broker = Broker(
        {
            "listeners": {"default": {"type": "tcp", "bind": f"127.0.0.1:{port}"}},
            "plugins": {
                "amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}
            },
        }
    )
    await broker.start()
    print("listening", flush=True)
    await asyncio.to_thread(sys.stdin.read)
    # It keeps nothing, and an orderly shutdown can hang on clients that have left.
    os._exit(0)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    asyncio.run(_serve(int(sys.argv[1])))
