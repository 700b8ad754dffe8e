package dev.memlend.e2e.standalone;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** A database that is larger than its memory, and is being written. */
@Tag("system")
class PostgresTest {
  @RegisterExtension final Machine machine = new Machine();

  @Test
  void pgbenchBalancesItsBooksOnRemoteHits() throws IOException {
    var agents = List.of(machine.freeAddress(), machine.freeAddress());
    for (String agent : agents) {
      machine.startAgent(agent);
    }
    var mount =
        machine.startMount(
            machine.folder("origin"), machine.folder("mount"), agents, "--single-writer");
    var group = machine.memoryGroup(96);
    String script =
        """
        PATH=$(printf '%s\\n' /usr/lib/postgresql/*/bin | tail -1):$PATH
        export PGHOST=$PWD/run PGDATA=$PWD/mount/data PGDATABASE=postgres
        initdb --data-checksums --no-sync >/dev/null
        pg_ctl -sw -l run/log -o "-k $PGHOST -c listen_addresses= -c shared_buffers=16MB -c maintenance_work_mem=8MB -c wal_level=minimal -c max_wal_senders=0" start
        trap 'pg_ctl -sw -m immediate stop' EXIT
        pgbench -i -s 10 -I dtGp -q >&2
        pgbench -n -c 4 -t 250 | grep -o 'processed: .*'
        pg_amcheck --install-missing --heapallindexed --table 'pgbench*'
        psql -Atc "select pg_database_size('postgres') > 140e6,
          (select sum(abalance) from pgbench_accounts) = (select sum(delta) from pgbench_history)"
        """;
    machine
        .run(List.of("sh", "-ec", "chmod 755 .; mkdir run mount/data; chown nobody run mount/data"))
        .orFail();
    var words = new ArrayList<>(group.cgroup().entry());
    words.addAll(
        List.of(
            "setpriv",
            "--reuid=nobody",
            "--regid=nogroup",
            "--clear-groups",
            "env",
            "LC_ALL=C",
            "bash",
            "-eo",
            "pipefail",
            "-c",
            script));

    assertThat(machine.run(words).orFail().lines()).containsExactly("processed: 1000/1000", "t|t");
    assertThat(mount.metrics().bytesFrom("remote")).isGreaterThan(50 << 20);
    group.assertNoOomKill();
  }
}
