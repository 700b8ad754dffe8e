package dev.memlend.cli;

import dev.memlend.agent.HeapTrimmer;
import dev.memlend.crds.Api;
import dev.memlend.protocol.BucketAddress;
import dev.memlend.protocol.Savings;
import dev.memlend.sidecar.ShutdownFlush;
import dev.memlend.sidecar.Sidecar;
import dev.memlend.sidecar.WritePolicy;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/**
 * {@code memlend sidecar}, which the webhook adds to pods. The operator's CA comes in {@code
 * MEMLEND_CA}.
 */
@Command(name = "sidecar", hidden = true, description = "Serve a pod's cached volumes.")
@SuppressWarnings("NullAway.Init") // picocli sets the fields.
final class SidecarCommand implements Callable<Integer> {
  private static final Path HOME = Path.of("/memlend");
  private static final Path TERMINATION_LOG = Path.of("/dev/termination-log");

  @Option(
      names = "--placement",
      required = true,
      paramLabel = "URL",
      description = "The operator's placement service.")
  private URI placement;

  @Option(
      names = "--local-cache",
      required = true,
      paramLabel = "SIZE",
      converter = SizeConverter.class,
      description = "Memory for pages in this process.")
  private long localCacheBytes;

  @Option(
      names = "--volume",
      required = true,
      paramLabel = "ORIGIN=CSI",
      description = "A volume of the pod, and the CSI volume that stands for it.")
  private Map<String, String> volumes;

  @Option(
      names = "--bucket",
      paramLabel = "VOLUME=ATTRIBUTES",
      description = "The bucket that a volume names, URL-encoded.")
  private Map<String, String> buckets = new HashMap<>();

  @Option(
      names = "--claim",
      paramLabel = "VOLUME=CLAIM",
      description = "A volume that has a claim, and a cache, of its own.")
  private Map<String, String> claims = new HashMap<>();

  @Option(
      names = "--write-back",
      paramLabel = "VOLUME",
      description = "One of those whose claim lets small writes gather.")
  private Set<String> writtenBack = new HashSet<>();

  @Option(names = "--rdma", description = "Use RDMA to the agents that offer it.")
  private boolean rdma;

  @Mixin private WritePolicyOption writePolicy;
  @Mixin private Foreground foreground;

  @Override
  public Integer call() throws Exception {
    try {
      return serve();
    } catch (IOException | IllegalArgumentException e) {
      // The operator makes an Event of it.
      leaveMessage(Api.SIDECAR_FAILURE + ErrorReporter.describe(e));
      throw e;
    }
  }

  private int serve() throws Exception {
    var addresses = new HashMap<String, BucketAddress>();
    buckets.forEach(
        (volume, attributes) -> addresses.put(volume, BucketAddress.decode(attributes)));
    var ownClaims = new HashMap<String, Sidecar.OwnClaim>();
    claims.forEach(
        (volume, claim) ->
            ownClaims.put(
                volume,
                new Sidecar.OwnClaim(
                    claim,
                    writtenBack.contains(volume)
                        ? WritePolicy.WRITE_BACK
                        : WritePolicy.WRITE_THROUGH)));
    var config =
        new Sidecar.Config(
            HOME,
            volumes,
            addresses,
            ownClaims,
            localCacheBytes,
            writePolicy.value,
            rdma,
            placement,
            System.getenv().getOrDefault("MEMLEND_CA", ""));
    HeapTrimmer.startForMounts();
    return foreground.run(
        writtenBack.isEmpty() ? writePolicy.stopTime() : ShutdownFlush.LONGEST,
        registry -> {
          var sidecar = Sidecar.start(config, registry);
          AutoCloseable stop =
              () -> {
                try (sidecar) {
                  // The operator adds it to the claims' statuses.
                  leaveMessage(Savings.toMessage(SavingsSummary.log(registry)));
                }
              };
          return new Service(stop, sidecar::isReady, sidecar.ended());
        });
  }

  private static void leaveMessage(String message) throws IOException {
    if (Files.isWritable(TERMINATION_LOG)) {
      Files.writeString(TERMINATION_LOG, message);
    }
  }
}
