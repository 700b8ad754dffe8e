package dev.memlend.e2e.standalone;

import static dev.memlend.e2e.Waits.letFilesSettle;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.Checkout;
import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.ValueSource;

/** Real programs that check their own data, through a mount with a real agent. */
@ParameterizedClass(name = "{0}")
@ValueSource(strings = {"write-through", "write-back"})
@Tag("system")
class ProgramsTest {
  @RegisterExtension final Machine machine = new Machine();

  private final String policy;
  private List<String> agents;

  ProgramsTest(String policy) {
    this.policy = policy;
  }

  @BeforeEach
  void startAnAgent() throws IOException {
    agents = List.of(machine.freeAddress());
    machine.startAgent(agents.getFirst());
  }

  private Daemon mount(String localCache) throws IOException {
    return machine.startMount(
        machine.folder("origin"),
        machine.folder("mount"),
        agents,
        "--single-writer",
        "--local-cache",
        localCache,
        "--write-policy",
        policy);
  }

  private String sh(String script) {
    return machine.run(List.of("bash", "-eo", "pipefail", "-c", script)).orFail();
  }

  @Test
  void fioGitSqliteAndCopiersFindTheirDataWhole() throws IOException {
    var mount = mount("1Mi");
    sh(
        """
        fio --directory=mount --size=6m --verify=crc32c --verify_fatal=1 --verify_state_save=0 --bsrange=4k-128k \\
          --name=buffered --rw=randwrite --name=direct --rw=randrw --direct=1 --ioengine=libaio --iodepth=8 \\
          --name=mapped --rw=randwrite --ioengine=mmap
        """);
    assertThat(mount.metrics().bytesFrom("remote")).isPositive();

    sh("cp -r '" + Checkout.ROOT.resolve("sidecar/src") + "' tree");
    assertThat(
            sh(
                """
        git init -q tree; git -C tree add .; git -C tree -c user.name=test -c user.email=test@example.com commit -qm files
        git clone -q --no-local tree mount/clone; cd mount/clone; git gc -q; git fsck --strict 2>&1; git status --short
        """))
        .isEmpty();

    assertThat(
            sh("""
        sqlite3 mount/db 'pragma journal_mode=wal; create table t(id integer primary key, v blob); create index byV on t(v)'
        for writer in 1 2; do
          for row in $(seq 200); do echo 'insert into t(v) values (randomblob(3000));'; done | sqlite3 -bail -cmd '.timeout 60000' mount/db &
        done
        wait
        for db in mount/db origin/db; do sqlite3 $db 'pragma integrity_check; select count(*) from t'; done
        """)
                .lines())
        .containsExactly("wal", "ok", "400", "ok", "400");

    assertThat(
            sh(
                """
        rm -rf tree/.git; echo x >tree/f; ln tree/f tree/hard; ln -s f tree/soft; setfacl -m u:1234:r tree/f; setfattr -n user.note -v hi tree/f; chmod 2750 tree/main
        cp -a tree mount/cp; rsync -aHAX tree/ mount/rsync; cp -a tree moved; mv moved mount/mv
        mkdir mount/tar; tar -C tree --format=posix --acls --xattrs -c . | tar -C mount/tar --acls --xattrs -xp
        for copy in {mount,origin}/{cp,rsync,mv,tar}; do rsync -naHAXci tree/ $copy; done
        """))
        .isEmpty();
  }

  @Test
  void theNextStageOfAWorkflowReadsFromTheCache() throws IOException {
    // No write waits for an agent, so the local tier must hold what a full write-back log releases
    // at once. This is its default size. The file is larger, and so partly in the agent alone.
    var mount = mount("64Mi");
    var next = machine.startMount(machine.folder("origin"), machine.folder("next"), agents);
    String sum =
        sh("head -c 84000001 /dev/urandom | tee mount/draft | md5sum; mv mount/draft mount/result");
    // As a Job's sidecar is, the moment that its work is done.
    mount.signal("TERM");
    assertThat(mount.awaitExit()).isZero();
    letFilesSettle();

    assertThat(sh("md5sum <next/result")).isEqualTo(sum);
    next.metrics().assertWarm(84_000_001);
  }
}
