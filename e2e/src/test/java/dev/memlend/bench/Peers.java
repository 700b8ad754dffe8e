package dev.memlend.bench;

import dev.memlend.e2e.Checkout;
import dev.memlend.e2e.Command;
import dev.memlend.e2e.standalone.Machine;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/** The other file systems, each showing the lab's files from this machine's own RAM. */
final class Peers {
  static final String PASSTHROUGH = "libfuse passthrough";
  static final String RCLONE = "rclone";
  static final String JUICEFS = "JuiceFS";

  private final Path volume;
  private final Path data;
  private final Machine machine;
  private final Path ram;

  Peers(Lab lab) throws IOException {
    this(lab.machine, lab.data, lab.data);
  }

  /** Those that need a copy take it from {@code data}, which may be a quicker way to the volume. */
  Peers(Machine machine, Path volume, Path data) throws IOException {
    this.machine = machine;
    this.volume = volume;
    this.data = data;
    ram = machine.folder("ram");
    Command.run("mount", "-t", "tmpfs", "-o", "size=90%", "tmpfs", ram.toString()).orFail();
    unmountAtEnd(ram);
  }

  /** The rate of an entrant as a multiple of the faster caching peer's. */
  static double overTheBetter(Race race, String entrant) {
    return race.rate(entrant) / Math.max(race.rate(RCLONE), race.rate(JUICEFS));
  }

  /** Over a copy on tmpfs, and with no cache of its own. */
  Path passthrough() throws IOException {
    return passthrough("never");
  }

  /** The same, but the kernel keeps its pages. */
  Path cachedPassthrough() throws IOException {
    return passthrough("always");
  }

  private Path passthrough(String cache) throws IOException {
    Path copy = Files.createDirectory(ram.resolve("copy"));
    copyDataTo(copy);
    return passthroughOver(copy, cache);
  }

  /** {@code cache} is its option of that name. */
  Path passthroughOver(Path source, String cache) throws IOException {
    Path program = machine.home().resolve("passthrough_ll");
    Command.run(
            "sh",
            "-ec",
            "cc -O2 -o \"$0\" /usr/share/doc/libfuse3-dev/examples/passthrough_ll.c"
                + " $(pkg-config --cflags --libs fuse3)",
            program.toString())
        .orFail();

    // Otherwise malloc maps and unmaps a buffer for each large read.
    return mount(
        "passthrough",
        "env",
        "MALLOC_MMAP_THRESHOLD_=8000000",
        "MALLOC_TRIM_THRESHOLD_=80000000",
        program.toString(),
        "-f",
        "-o",
        "cache=" + cache + ",source=" + source);
  }

  /** Over the volume, with its cache on tmpfs. */
  Path rclone(Lab.Pass pass) throws Exception {
    return rclone(pass, "--attr-timeout=1s");
  }

  /** It has no symbolic links, so it shows their targets. */
  Path rcloneWithLinks(Lab.Pass pass) throws Exception {
    return rclone(pass, "--copy-links");
  }

  private Path rclone(Lab.Pass pass, String flag) throws Exception {
    Path folder =
        mount(
            "rclone",
            "rclone",
            "mount",
            "--config=",
            "--read-only",
            "--vfs-cache-mode=full",
            "--cache-dir=" + ram.resolve("rclone"),
            "--dir-cache-time=1h",
            "--vfs-cache-poll-interval=1h",
            "--file-perms=0777",
            flag,
            volume.toString());
    pass.readAll(folder);
    return folder;
  }

  /** Over a copy in its own format, with its metadata on tmpfs and its cache in its own memory. */
  Path juiceFs(Lab.Pass pass, String... flags) throws Exception {
    String name = "juicefs" + String.join("", flags).replaceAll("\\W", "");
    String program = Checkout.ROOT.resolve("e2e/target/peers/bin/juicefs").toString();
    String metadata = "badger://" + ram.resolve(name);
    Command.run(
            program,
            "--no-agent",
            "format",
            "--bucket=" + machine.folder(name + "-bucket") + "/",
            "--trash-days=0",
            metadata,
            "bench")
        .orFail();
    var command =
        new ArrayList<>(
            List.of(
                program,
                "--no-agent",
                "mount",
                "--no-usage-report",
                "--no-syslog",
                "--no-bgjob",
                "--backup-meta=0",
                "--cache-dir=memory",
                metadata));
    command.addAll(List.of(flags));
    Path folder = mount(name, command.toArray(String[]::new));
    copyDataTo(folder);
    pass.readAll(folder);
    return folder;
  }

  private void copyDataTo(Path folder) {
    Command.run(
            "sh",
            "-ec",
            "cd \"$0\"; ls | xargs -P 8 -n 1 cp -r -t \"$1\"",
            data.toString(),
            folder.toString())
        .orFail();
  }

  /** Runs a command whose last word is to be the mount point. */
  private Path mount(String name, String... command) throws IOException {
    Path folder = machine.folder(name);
    var words = Stream.concat(Stream.of(command), Stream.of(folder.toString())).toList();
    unmountAtEnd(folder);
    machine.closeAtEnd(new Program(machine, words)).awaitReady(() -> Machine.isMounted(folder));
    return folder;
  }

  private void unmountAtEnd(Path folder) {
    machine.closeAtEnd(() -> Command.run("umount", "--lazy", "-c", folder.toString()));
  }
}
