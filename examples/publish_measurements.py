"""Feed `tieswitch serve` a synthetic load, one measurement at a time.

tieswitch serve baran33 --broker embedded:1883 --window-seconds 5
python examples/publish_measurements.py --port 1883 --every 5
"""

import argparse
import asyncio
import json
import math
import os
import ssl
from datetime import UTC, datetime

import aiomqtt


async def publish(options: argparse.Namespace) -> None:
    password = os.environ.get("TIESWITCH_PASSWORD")
    async with aiomqtt.Client(
        options.host,
        options.port,
        username="meter" if password else None,
        password=password,
        tls_context=options.ca_file and ssl.create_default_context(cafile=options.ca_file),
    ) as client:
        for step in range(options.count):
            await asyncio.sleep(options.every if step else 0)
            # The keys are a profile's column headings, such as "commercial kW" or "dg12 kW".
            values = {"load": 0.7 - 0.3 * math.cos(2 * math.pi * step / 24)}
            measurement = {"version": 1, "time": datetime.now(UTC).isoformat(), "values": values}
            await client.publish("tieswitch/default/measurements", json.dumps(measurement), qos=1)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Publish synthetic measurements.")
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--port", type=int, required=True)
    parser.add_argument("--ca-file", help="use TLS, and trust these certificates")
    parser.add_argument("--every", type=float, default=5, help="seconds between measurements")
    parser.add_argument("--count", type=int, default=24)
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        try:
            runner.run(publish(parser.parse_args()))
        except aiomqtt.MqttError as error:
            parser.exit(1, f"The broker cannot be reached: {error}\n")
