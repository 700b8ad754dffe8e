package dev.memlend.sidecar;

import dev.memlend.client.PageCache;
import dev.memlend.protocol.MetadataTtl;
import dev.memlend.sidecar.backend.Throttle;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.net.URI;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;

/**
 * The server of a test's mount. It has a JVM of its own: it can then be killed, and a page fault of
 * the test's cannot stop its collector. It starts at its first line of input, answers each with the
 * bytes that it has read from the volume, and ends with the input.
 */
public final class ServerMain {
  private static final long LOCAL_CACHE_BYTES = 64 << 20;

  private ServerMain() {}

  public static void main(String[] args) throws Exception {
    var registry = new SimpleMeterRegistry();
    if (System.in.read() < 0) {
      return;
    }
    var policy = WritePolicy.valueOf(args[1]);
    var options = List.of(args[4].split(",", -1));
    String revision =
        options.stream().filter(option -> option.startsWith("revision=")).findFirst().orElse("");
    try (AutoCloseable _ =
        args[0].equals("mount")
            ? LocalMount.start(
                new LocalMount.Config(
                    new MountSource.Folder(Path.of(args[2]), Throttle.NONE),
                    Path.of(args[3]),
                    "test",
                    policy,
                    revision,
                    options.contains("single-writer"),
                    options.contains("metadata-ttl") ? MetadataTtl.FOREVER : MetadataTtl.NONE),
                PageCache.create(LOCAL_CACHE_BYTES, registry),
                registry)
            // With no token file it never calls the placement service.
            : Sidecar.start(
                new Sidecar.Config(
                    Path.of(args[2]),
                    Map.of("data", args[3]),
                    Map.of(),
                    Map.of(),
                    LOCAL_CACHE_BYTES,
                    policy,
                    /* rdma= */ false,
                    URI.create("https://127.0.0.1:1"),
                    ""),
                registry)) {
      do {
        System.out.println((long) registry.get("memlend.cache.volume.bytes").counter().count());
      } while (System.in.read() >= 0);
    }
  }
}
