package dev.memlend.cli.kubectl;

import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.ClaimSpec;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.dsl.base.PatchContext;
import io.fabric8.kubernetes.client.dsl.base.PatchType;
import java.io.IOException;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.TypeConversionException;

/** {@code memlend refresh}. */
@Command(
    name = "refresh",
    description = "Give a claim a new revision, so that its pods read their volumes again.")
public final class RefreshCommand implements Callable<Integer> {
  @Parameters(
      paramLabel = "CLAIM",
      converter = ResourceNameValidator.class,
      description = "The CacheClaim.")
  private String name = "";

  @Option(
      names = "--revision",
      paramLabel = "TEXT",
      converter = Revision.class,
      description = "One that the claim has never had. Default: the time and a random suffix.")
  private @Nullable String revision;

  @Mixin private final KubeFlags kube = new KubeFlags();
  @Mixin private final OutputFlag output = new OutputFlag();

  private record Outcome(CacheClaim claim, boolean isChanged) {}

  @Override
  public Integer call() throws IOException, InterruptedException {
    String wanted = revision != null ? revision : unique();
    Outcome outcome = kube.use(client -> set(wanted, client));
    String line =
        outcome.isChanged
            ? "cacheclaim/%s refreshed: its revision is '%s', and its cache starts cold"
            : "cacheclaim/%s unchanged: its revision is '%s' already";
    output.print(outcome.claim, () -> List.of(line.formatted(name, wanted)));
    return ExitCode.OK;
  }

  private Outcome set(String wanted, KubernetesClient client) throws IOException {
    CacheClaim before = Claims.named(client, name);
    if (before.getSpec().revisionOrEmpty().equals(wanted)) {
      return new Outcome(before, false);
    }
    var merge =
        new PatchContext.Builder()
            .withPatchType(PatchType.JSON_MERGE)
            .withFieldManager("kubectl-memlend")
            .build();
    String patch =
        client.getKubernetesSerialization().asJson(Map.of("spec", Map.of("revision", wanted)));
    CacheClaim after = client.resource(before).patch(merge, patch);
    // The API server drops a field that its CRD lacks, and reports success.
    if (!after.getSpec().revisionOrEmpty().equals(wanted)) {
      throw new IOException(
          "the cluster did not keep spec.revision; its CacheClaims need a newer chart");
    }
    return new Outcome(after, true);
  }

  /** The time is for people. The suffix tells apart two runs in one second. */
  private static String unique() {
    return Instant.now().truncatedTo(ChronoUnit.SECONDS)
        + "-"
        + HexFormat.of().toHexDigits(ThreadLocalRandom.current().nextInt());
  }

  /** An empty one, as from an unset shell variable, would take the claim's revision away. */
  static final class Revision implements ITypeConverter<String> {
    @Override
    public String convert(String text) {
      int length = text.codePointCount(0, text.length());
      if (length == 0 || length > ClaimSpec.MAX_REVISION_LENGTH) {
        throw new TypeConversionException(
            "a revision has 1 to %d characters, not %d"
                .formatted(ClaimSpec.MAX_REVISION_LENGTH, length));
      }
      return text;
    }
  }
}
