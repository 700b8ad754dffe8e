package dev.memlend.cli.kubectl;

import static dev.memlend.cli.kubectl.Table.size;

import dev.memlend.cli.SizeConverter;
import dev.memlend.crds.CacheWarmup;
import dev.memlend.crds.Readiness;
import dev.memlend.crds.Sizes;
import dev.memlend.crds.WarmupSpec;
import dev.memlend.crds.WarmupStatus;
import io.fabric8.kubernetes.api.model.Condition;
import io.fabric8.kubernetes.client.KubernetesClient;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code memlend warm}. */
@Command(
    name = "warm",
    description =
        "Read a volume's files into a claim ahead of the workload, and show the progress.")
public final class WarmCommand implements Callable<Integer> {
  private static final Duration POLL_INTERVAL = Duration.ofSeconds(1);
  private static final int POLLS_UNTIL_HINT = 15;

  @Parameters(
      index = "0",
      paramLabel = "CLAIM",
      converter = ResourceNameValidator.class,
      description = "The CacheClaim to fill.")
  private String claim = "";

  @Parameters(
      index = "1..*",
      paramLabel = "PATH",
      description = "Files, folders or globs, from the volume's root. Default: all.")
  private List<String> paths = new ArrayList<>();

  @Option(
      names = "--pvc",
      paramLabel = "PVC",
      converter = ResourceNameValidator.class,
      description = "The volume. Default: the one that the claim's pods mount.")
  private @Nullable String pvc;

  @Option(
      names = "--bucket",
      paramLabel = "s3://BUCKET/PREFIX",
      description = "In place of --pvc: a bucket that the claim's pods mount, with their settings.")
  private @Nullable String bucket;

  @Option(
      names = "--parallelism",
      paramLabel = "PODS",
      description = "How many pods read. Default: 2.")
  private @Nullable Integer parallelism;

  @Option(
      names = "--rate",
      paramLabel = "SIZE",
      converter = SizeConverter.class,
      description = "The most to read from the volume in a second. Default: 100Mi.")
  private @Nullable Long rate;

  @Option(
      names = "--run-as-user",
      paramLabel = "UID",
      description = "Default: that of the claim's pods, or 65532.")
  private @Nullable Long user;

  @Option(names = "--run-as-group", paramLabel = "GID", description = "Likewise.")
  private @Nullable Long group;

  @Option(
      names = "--keep-warm",
      description = "Read the files again whenever the claim loses them.")
  private boolean keepWarm;

  @Option(names = "--no-wait", description = "Return once the CacheWarmup is created.")
  private boolean detached;

  @Mixin private final KubeFlags kube = new KubeFlags();
  @Mixin private final OutputFlag output = new OutputFlag();

  @Override
  public Integer call() throws IOException, InterruptedException {
    CacheWarmup warmup =
        kube.use(client -> detached ? create(client) : follow(client, create(client)));
    output.print(
        warmup,
        () ->
            List.of(
                "cachewarmup/"
                    + warmup.getMetadata().getName()
                    + (detached ? " created" : " " + line(warmup.getStatus()))));
    return detached || Readiness.isTrueIn(warmup.getStatus().conditions())
        ? ExitCode.OK
        : ExitCode.SOFTWARE;
  }

  private CacheWarmup create(KubernetesClient client) throws IOException {
    Claims.named(client, claim);
    var defaults = WarmDefaults.of(client, claim);
    if (pvc != null && bucket != null) {
      throw new IllegalArgumentException("give --pvc or --bucket, not both");
    }
    var source = pvc != null ? null : defaults.bucketOrNull(bucket);
    String volume = source != null ? null : pvc != null ? pvc : defaults.onlyPvc();
    if (volume != null && client.persistentVolumeClaims().withName(volume).get() == null) {
      throw new IOException(
          "namespace " + client.getNamespace() + " has no PersistentVolumeClaim '" + volume + "'");
    }
    var warmup = new CacheWarmup();
    warmup.getMetadata().setGenerateName(claim.replace('.', '-') + "-");
    warmup.setSpec(
        new WarmupSpec(
            claim,
            volume,
            paths,
            parallelism,
            rate == null ? null : Sizes.ofBytes(rate),
            user != null || volume == null ? user : defaults.userOf(volume),
            group != null || volume == null ? group : defaults.groupOf(volume),
            source,
            keepWarm ? true : null));
    return client.resource(warmup).create();
  }

  private CacheWarmup follow(KubernetesClient client, CacheWarmup created)
      throws IOException, InterruptedException {
    String name = created.getMetadata().getName();
    output.remark(
        "cachewarmup/"
            + name
            + " created; it goes on if you interrupt this, and stops if you delete it");
    String shown = "";
    for (int polls = 0; ; polls++) {
      CacheWarmup warmup = client.resources(CacheWarmup.class).withName(name).get();
      if (warmup == null) {
        throw new IOException("cachewarmup/" + name + " was deleted");
      }
      WarmupStatus status = warmup.getStatus();
      if (status != null && status.completionTime() != null) {
        return warmup;
      }
      if (status != null && !line(status).equals(shown)) {
        shown = line(status);
        output.remark(shown);
      } else if (polls == POLLS_UNTIL_HINT
          && (status == null || shown.startsWith(WarmupStatus.PENDING))) {
        output.remark("The operator has not taken it up; see 'kubectl memlend doctor'.");
      }
      Thread.sleep(POLL_INTERVAL);
    }
  }

  private static String line(WarmupStatus status) {
    String counts =
        status.progress() == null
            ? ""
            : " (%s, %s of %s)"
                .formatted(status.progress(), size(status.readBytes()), size(status.totalBytes()));
    Condition ready = status.conditions().getFirst();
    return ready.getReason() + counts + ": " + ready.getMessage();
  }
}
