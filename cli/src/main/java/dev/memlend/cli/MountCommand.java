package dev.memlend.cli;

import dev.memlend.agent.HeapTrimmer;
import dev.memlend.client.PageCache;
import dev.memlend.client.StandaloneClaim;
import dev.memlend.client.internal.transport.RdmaTransport;
import dev.memlend.protocol.BucketAddress;
import dev.memlend.protocol.Endpoint;
import dev.memlend.protocol.MetadataTtl;
import dev.memlend.protocol.Placement;
import dev.memlend.protocol.Secret;
import dev.memlend.protocol.SigningKey;
import dev.memlend.sidecar.LocalMount;
import dev.memlend.sidecar.MountSource;
import dev.memlend.sidecar.backend.Throttle;
import io.micrometer.core.instrument.MeterRegistry;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.MissingParameterException;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;
import picocli.CommandLine.TypeConversionException;

/** {@code memlend mount}. */
@Command(
    name = "mount",
    description =
        "Show a folder or a bucket at a mount point, with its reads cached in agents' memory.")
@SuppressWarnings("NullAway.Init") // picocli sets the fields.
final class MountCommand implements Callable<Integer> {
  @Parameters(
      index = "0",
      paramLabel = "ORIGIN",
      description = "The folder on the slow volume, or s3://BUCKET/PREFIX.")
  private String origin;

  @Parameters(
      index = "1",
      paramLabel = "MOUNTPOINT",
      description = "An existing folder to show it at.")
  private Path mountPoint;

  @Option(
      names = "--agents",
      split = ",",
      paramLabel = "HOST:PORT",
      description = "The agents to keep pages on. Only a bucket may go without.")
  private List<Endpoint> agents = new ArrayList<>();

  @Option(
      names = "--volume",
      required = true,
      paramLabel = "NAME",
      description = "Names the volume. Mounts with the same name and key share pages.")
  private String volume;

  @Option(
      names = "--local-cache",
      paramLabel = "SIZE",
      defaultValue = "64Mi",
      converter = SizeConverter.class,
      description = "Memory for pages in this process. Default: 64Mi.")
  private long localCacheBytes;

  @Option(
      names = "--mode",
      paramLabel = "shared|exclusive",
      defaultValue = "shared",
      description =
          "Send a page to its agent when it is read (shared, the default), or only when it is evicted here.")
  private Placement.Mode mode;

  @Option(
      names = "--admission",
      paramLabel = "always|second-read",
      defaultValue = "always",
      converter = AdmissionConverter.class,
      description =
          "Send every page to an agent (always, the default), or only those that are read twice.")
  private Placement.Admission admission;

  @Option(
      names = "--bypass",
      paramLabel = "auto|never",
      defaultValue = "auto",
      description =
          "Read the origin while an agent is clearly slower than it (auto, the default), or ask the agent all the same.")
  private Placement.Bypass bypass;

  @Option(names = "--no-encryption", description = "Send pages with a checksum, but unencrypted.")
  private boolean noEncryption;

  @Option(
      names = "--single-writer",
      description =
          "Promise that no two mounts or programs write one file at once, so that written pages are cached and shared.")
  private boolean singleWriter;

  @Option(
      names = "--revision",
      paramLabel = "TEXT",
      defaultValue = "",
      description =
          "Names the state of the data; a new one starts cold. Needed to cache an rclone, s3fs, gcsfuse or blobfuse mount.")
  private String revision;

  @Option(
      names = "--metadata-ttl",
      paramLabel = "DURATION|forever",
      defaultValue = "0s",
      converter = TtlConverter.class,
      description =
          "Let others' changes take this long to show, such as 1h, so that mounts share names and attributes. Default: every open shows them.")
  private MetadataTtl metadataTtl;

  @Option(
      names = "--endpoint",
      paramLabel = "URL",
      description = "A bucket's server. Default: $AWS_ENDPOINT_URL, or else Amazon's.")
  private @Nullable String endpoint;

  @Option(
      names = "--region",
      paramLabel = "NAME",
      description = "A bucket's region. Default: it is found out.")
  private @Nullable String region;

  @Option(names = "--anonymous", description = "Read a bucket with no credentials.")
  private boolean anonymous;

  @Option(
      names = "--throttle-origin",
      hidden = true,
      defaultValue = "0",
      converter = SizeConverter.class)
  private long originBytesPerSecond;

  @Mixin private WritePolicyOption writePolicy;

  @Option(
      names = "--rdma",
      description = "Use RDMA to the agents that offer it, and TCP to the others.")
  private boolean rdma;

  @Mixin private KeyFile keyFile;
  @Mixin private Foreground foreground;
  @Spec private CommandSpec spec;

  @Override
  public Integer call() throws Exception {
    var source = source();
    if (volume.isBlank()) {
      throw new IllegalArgumentException(
          "--volume '" + volume + "' is blank; give the volume a name");
    }
    for (var agent : agents) {
      if (agent.port() == 0) {
        throw new IllegalArgumentException(
            "--agents " + agent + " has port 0; give the port that the agent printed");
      }
    }
    var secret = agents.isEmpty() ? Secret.generate() : keyFile.load();
    HeapTrimmer.startForMounts();
    return foreground.run(writePolicy.stopTime(), registry -> start(source, secret, registry));
  }

  private MountSource source() {
    if (origin.matches("(?s)\\w+://.*")) {
      return new MountSource.InBucket(BucketAddress.parse(origin, endpoint, region, anonymous));
    }
    if (agents.isEmpty()) {
      throw new MissingParameterException(
          spec.commandLine(),
          spec.findOption("--agents"),
          "Missing required option: '--agents=HOST:PORT'");
    }
    if (endpoint != null || region != null || anonymous) {
      throw new IllegalArgumentException(
          "--endpoint, --region and --anonymous are for a bucket, and "
              + origin
              + " does not begin with s3://");
    }
    return new MountSource.Folder(Path.of(origin), new Throttle(originBytesPerSecond));
  }

  private Service start(MountSource source, Secret secret, MeterRegistry registry)
      throws IOException {
    var cache =
        rdma
            ? PageCache.create(localCacheBytes, registry, RdmaTransport.orTcp(registry))
            : PageCache.create(localCacheBytes, registry);
    var holder = SigningKey.generate();
    var claim =
        StandaloneClaim.of(secret, volume, agents, mode, !noEncryption, holder.verifyingKey())
            .withAdmission(admission)
            .withBypass(bypass);
    var mount =
        LocalMount.start(
            new LocalMount.Config(
                source, mountPoint, volume, writePolicy.value, revision, singleWriter, metadataTtl),
            cache,
            registry);
    // Only now, so that a mount that fails says nothing of its agents.
    if (!agents.isEmpty()) {
      cache.connect(claim, holder);
    }
    var out = spec.commandLine().getOut();
    out.printf("Mounted %s at %s%n", origin, mountPoint);
    out.flush();
    AutoCloseable both =
        () -> {
          try (cache;
              mount) {
            SavingsSummary.log(registry);
          }
        };
    return new Service(both, () -> true, mount.ended());
  }

  /** Reports the parser's own message. */
  static final class TtlConverter implements ITypeConverter<MetadataTtl> {
    @Override
    public MetadataTtl convert(String text) {
      try {
        return MetadataTtl.parse(text);
      } catch (IllegalArgumentException e) {
        throw new TypeConversionException(e.getMessage());
      }
    }
  }

  /** Also takes a CacheClaim's spelling. */
  static final class AdmissionConverter implements ITypeConverter<Placement.Admission> {
    @Override
    public Placement.Admission convert(String text) {
      return switch (text.toLowerCase(Locale.ROOT)) {
        case "always" -> Placement.Admission.ALWAYS;
        case "second-read", "secondread" -> Placement.Admission.SECOND_READ;
        default -> throw new TypeConversionException("'" + text + "' is not always or second-read");
      };
    }
  }
}
