package dev.memlend.e2e.kernels;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.Command;
import dev.memlend.sidecar.Shell;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The guest kernel's NFS 4.1 server, with one export, and clients of it on loopback. */
final class NfsServer {
  static final Path EXPORT = Path.of("/scratch/export");

  /** The user and group that squashed callers become. */
  static final int ANONYMOUS = 50000;

  private static final String CONTROL = "/proc/fs/nfsd/";
  private static NfsServer instance;

  private int clients;

  private NfsServer() throws IOException {
    Guest.require();
    Shell.run(
        Files.createDirectory(EXPORT),
        """
        chmod 777 .; mkdir -p /var/lib/nfs/rpc_pipefs; touch /var/lib/nfs/{etab,rmtab}
        mount -t nfsd none /proc/fs/nfsd; mount -t rpc_pipefs none /var/lib/nfs/rpc_pipefs
        echo '-3 +4' > /proc/fs/nfsd/versions; echo 1048576 > /proc/fs/nfsd/max_block_size
        echo 20 > /proc/fs/nfsd/nfsv4leasetime; echo 20 > /proc/fs/nfsd/nfsv4gracetime
        export LD_LIBRARY_PATH=$NFS_LIBRARIES
        # nfsdcld remembers clients, so that they can reclaim their locks after a restart.
        nfsdcld; rpc.mountd --no-nfs-version 3
        timeout 60 sh -c 'until grep -qs ^inotify /proc/$(pidof nfsdcld)/fdinfo/*; do sleep 0.2; done'
        """);
    start();
    assertThat(Path.of(CONTROL, "v4_end_grace"))
        .as("the end of the grace period, which comes at once if nfsdcld answers")
        .hasContent("Y");
  }

  /** It serves until the guest ends. */
  static synchronized NfsServer exporting(String squash) throws IOException {
    if (instance == null) {
      instance = new NfsServer();
    }
    instance.export(squash);
    return instance;
  }

  /** With {@code no_root_squash}, {@code root_squash} or {@code all_squash}, from now on. */
  void export(String squash) throws IOException {
    Shell.run(
        EXPORT,
        """
        export LD_LIBRARY_PATH=$NFS_LIBRARIES
        exportfs -i -o rw,sync,no_subtree_check,fsid=0,anonuid=%d,anongid=%d,%s "127.0.0.0/8:$PWD"
        exportfs -f
        """
            .formatted(ANONYMOUS, ANONYMOUS, squash));
  }

  /** Mounts a folder of the export as a new client, with caches and state of its own. */
  Path mount(String folder, String access) throws IOException {
    int number = ++clients;
    Path mountPoint = Files.createDirectories(Path.of("/run/client" + number));
    // The kernel makes one client of all mounts with the same identifier or server address.
    Guest.set("/sys/module/nfs/parameters/nfs4_unique_id", "client" + number);
    String address = "127.0.0." + number;
    String options = access + ",hard,vers=4.1,clientaddr=127.0.0.1,addr=" + address;
    Command.run(
            "mount", "-i", "-t", "nfs4", "-o", options, address + ":/" + folder, "" + mountPoint)
        .orFail();
    return mountPoint;
  }

  // Neither of these starts a process: it would close this one's files, and so wait for the server.

  void start() throws IOException {
    Guest.set(CONTROL + "portlist", "tcp 2049");
    Guest.set(CONTROL + "threads", 8);
  }

  void stop() throws IOException {
    Guest.set(CONTROL + "threads", 0);
  }

  long knownClients() throws IOException {
    try (var entries = Files.list(Path.of(CONTROL, "clients"))) {
      return entries.count();
    }
  }

  long bytesRead() throws IOException {
    return statistic("io", 1);
  }

  long bytesWritten() throws IOException {
    return statistic("io", 2);
  }

  /** One client's. The server's own count includes every client's renewals of its lease. */
  static long callsOf(Path mount) throws IOException {
    var operation = Pattern.compile("\\s*[A-Z_]+: (\\d+) .*");
    return Files.readAllLines(Path.of("/proc/self/mountstats")).stream()
        .dropWhile(line -> !line.contains(" mounted on " + mount + " "))
        .skip(1)
        .takeWhile(line -> !line.startsWith("device "))
        .map(operation::matcher)
        .filter(Matcher::matches)
        .mapToLong(counts -> Long.parseLong(counts.group(1)))
        .sum();
  }

  private static long statistic(String name, int column) throws IOException {
    var line =
        Files.readAllLines(Path.of("/proc/net/rpc/nfsd")).stream()
            .filter(each -> each.startsWith(name + " "));
    return Long.parseLong(line.findFirst().orElseThrow().split(" ", -1)[column]);
  }
}
