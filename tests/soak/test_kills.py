import random
import time
from contextlib import ExitStack

from tests.soak.trials import HOOKS, check_nothing_lost_or_doubled, length, writing
from tests.support.cluster import free_port
from tests.support.processes import create_key, eventually, running_server
from tests.support.receivers import receiver


def test_no_acknowledged_write_is_lost_or_doubled(database_url):
    key, port, chance, kills = (
        create_key(database_url),
        free_port(),
        random.Random(1),
        length(50, 3),
    )

    def serving():
        return running_server(database_url, "serve", "--port", port, **HOOKS)

    with receiver() as hooks, ExitStack() as last:
        with serving() as server:
            server.api(key).write("webhookEndpointCreate", url=hooks.url)
        with writing(port, key) as writers:
            for _ in range(kills):
                with serving() as server:
                    before = len(writers.acknowledged)
                    eventually(lambda before=before: len(writers.acknowledged) > before)
                    time.sleep(chance.uniform(0.1, 0.7))  # the kill falls at a random moment
                    server.process.kill()
            last.enter_context(serving())
        check_nothing_lost_or_doubled(database_url, writers, hooks)
    assert writers.refusals == [] and writers.broken_connections
    print(
        f"{kills} kills, {len(writers.acknowledged)} writes, {writers.broken_connections} cut off,"
        f" {len(hooks.requests)} deliveries"
    )
