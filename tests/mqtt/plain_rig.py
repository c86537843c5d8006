"""The least that a rig can be: no clock, no `output` key, and silent until its first setpoint.

Run it with a broker's port. Each line on standard input names a unit that has failed.
"""

import json
import sys
import threading
import time

import paho.mqtt.client as paho

TOPIC = "stepstress/oven1/"
setpoint, unacknowledged = {}, {}


def on_message(_client, _data, message):
    document = json.loads(message.payload)
    if message.topic == TOPIC + "setpoint":
        setpoint.update(document)
    else:
        unacknowledged.pop(document["id"], None)


def watch_units():
    for number, unit in enumerate(sys.stdin):
        event = {"id": f"e{number}", "test": setpoint["test"], "kind": "failed"}
        unacknowledged[event["id"]] = {**event, "unit": unit.strip()}


if __name__ == "__main__":
    client = paho.Client(paho.CallbackAPIVersion.VERSION2)
    client.on_connect = lambda *_: client.subscribe([(TOPIC + "setpoint", 1), (TOPIC + "ack", 1)])
    client.on_message = on_message
    client.connect("127.0.0.1", int(sys.argv[1]))
    client.loop_start()
    threading.Thread(target=watch_units, daemon=True).start()
    while True:
        time.sleep(0.1)
        if setpoint:
            stress = setpoint["stress"] if setpoint["output"] else 25
            client.publish(TOPIC + "reading", json.dumps({"stress": stress}), 1)
        for event in list(unacknowledged.values()):
            client.publish(TOPIC + "event", json.dumps(event), 1)
