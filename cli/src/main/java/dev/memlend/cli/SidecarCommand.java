package dev.memlend.cli;

import dev.memlend.agent.HeapTrimmer;
import dev.memlend.sidecar.Sidecar;
import java.net.URI;
import java.nio.file.Path;
import java.util.Map;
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

  @Mixin private WritePolicyOption writePolicy;
  @Mixin private Foreground foreground;

  @Override
  public Integer call() throws Exception {
    var config =
        new Sidecar.Config(
            HOME,
            volumes,
            localCacheBytes,
            writePolicy.value,
            placement,
            System.getenv().getOrDefault("MEMLEND_CA", ""));
    HeapTrimmer.startForMounts();
    return foreground.run(
        writePolicy.stopTime(),
        registry -> {
          var sidecar = Sidecar.start(config, registry);
          return new Service(sidecar, sidecar::isReady, sidecar.ended());
        });
  }
}
