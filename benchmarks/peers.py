"""The devices that are measured against, and the bare clients that Stoker is compared with."""

from __future__ import annotations

import asyncio
import logging
import socket
import struct
import time
from collections.abc import Awaitable, Callable
from typing import Any

import numpy as np

HOST = "127.0.0.1"
NAMESPACE = "urn:example:benchmark"
FLOATS_PER_BLOCK = 62


def modbus_device(port: int, inputs: int, outputs: int, rounds: Any) -> None:
    """float32 inputs that all change from one round of reads to the next, and outputs that keep their writes."""
    noise = np.random.default_rng(0).uniform(-1, 1, (16, inputs))
    images, holding = [(50 + row).astype(">f4").tobytes() for row in noise], bytearray(4 * outputs)
    with socket.create_server((HOST, port)) as server:
        while True:
            connection, _ = server.accept()
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            with connection, connection.makefile("rb") as stream:
                while len(header := stream.read(7)) == 7:
                    request = stream.read(int.from_bytes(header[4:6]) - 1)
                    function, address, count = struct.unpack(">BHH", request[:5])
                    span = slice(2 * address, 2 * (address + count))
                    rounds.value += function == 4 and address == 0
                    if function == 16:
                        holding[span], reply = request[6:], request[:5]
                    else:
                        table = holding if function == 3 else images[rounds.value % len(images)]
                        reply = bytes([function, 2 * count]) + table[span]
                    connection.sendall(header[:4] + struct.pack(">HB", len(reply) + 1, header[6]) + reply)


def opcua_device(port: int, nodes: int, rounds: Any) -> None:
    from asyncua import Server, ua
    from asyncua.common.callback import CallbackType

    def count(event: Any, dispatcher: object) -> None:
        rounds.value += len(event.request_params.NodesToRead) >= nodes

    logging.disable(logging.WARNING)

    async def serve() -> None:
        server = Server()
        await server.init()
        server.set_endpoint(f"opc.tcp://{HOST}:{port}")
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        index = await server.register_namespace(NAMESPACE)
        for number in range(nodes):
            await server.nodes.objects.add_variable(f"ns={index};s=p{number}", f"{index}:p{number}", 50.0 + number)
        server.subscribe_server_callback(CallbackType.PostRead, count)
        async with server:
            await asyncio.Event().wait()

    asyncio.run(serve())


async def _every(period: float, work: Callable[[], Awaitable[object]]) -> None:
    while True:
        await work()
        await asyncio.sleep(period - time.monotonic() % period)


def bare_pymodbus(port: int, inputs: int, outputs: int, period: float) -> None:
    """Block reads of the same registers, decoded with numpy, and nothing else."""
    from pymodbus.client import AsyncModbusTcpClient

    async def poll() -> None:
        client = AsyncModbusTcpClient(HOST, port=port)
        await client.connect()

        async def read_all() -> None:
            for read, floats in ((client.read_holding_registers, outputs), (client.read_input_registers, inputs)):
                for first in range(0, floats, FLOATS_PER_BLOCK):
                    reply = await read(2 * first, count=2 * min(FLOATS_PER_BLOCK, floats - first))
                    np.array(reply.registers, ">u2").view(">f4").astype(float)

        await _every(period, read_all)

    asyncio.run(poll())


def bare_asyncua(port: int, nodes: int, period: float) -> None:
    """One batch read of the same nodes, with their status, and nothing else."""
    from asyncua import Client

    logging.disable(logging.WARNING)

    async def poll() -> None:
        async with Client(f"opc.tcp://{HOST}:{port}", timeout=10, watchdog_intervall=60) as client:
            index = await client.get_namespace_index(NAMESPACE)
            batch = [client.get_node(f"ns={index};s=p{number}") for number in range(nodes)]
            await _every(period, lambda: client.read_attributes(batch))

    asyncio.run(poll())
