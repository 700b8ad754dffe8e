package dev.memlend.cli.kubectl;

import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.MemoryDonor;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Namespace;
import io.fabric8.kubernetes.api.model.PersistentVolumeClaim;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.ExitCode;
import picocli.CommandLine.Model.ArgSpec;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

/**
 * {@code memlend __complete -- WORD...} prints what the last word may become, as kubectl expects of
 * a plugin: one a line, and then a directive.
 */
@Command(name = "__complete", hidden = true)
@SuppressWarnings("NullAway.Init") // picocli sets the fields.
public final class CompleteCommand implements Callable<Integer> {
  private static final String OFFER_FILES = ":0";
  private static final String OFFER_NO_FILES = ":4";
  private static final long TIMEOUT_SECONDS = 20;

  @Parameters private List<String> words = new ArrayList<>();
  @Spec private CommandSpec spec;

  @Override
  public Integer call() {
    var context = CompletionContext.after(spec.root(), words.isEmpty() ? List.of("") : words);
    PrintWriter out = spec.commandLine().getOut();
    ArgSpec slot = context.slot();
    List<String> choices = slot == null ? context.keywords() : valuesOf(slot, context);
    choices.stream()
        .filter(choice -> choice.startsWith(context.prefix()))
        .sorted()
        .forEach(out::println);
    // A mount's origin is text, as it may also be a bucket.
    boolean isFile =
        slot != null && (slot.type() == Path.class || slot.paramLabel().equals("ORIGIN"));
    out.println(isFile ? OFFER_FILES : OFFER_NO_FILES);
    out.flush();
    return ExitCode.OK;
  }

  private static List<String> valuesOf(ArgSpec slot, CompletionContext context) {
    String label = slot.paramLabel();
    if (label.contains("|")) {
      return List.of(label.split("\\|", -1));
    }
    // A shell that completes must neither hang nor print errors.
    return CompletableFuture.supplyAsync(() -> lookUp(label, context.kubeFlags()))
        .completeOnTimeout(List.of(), TIMEOUT_SECONDS, TimeUnit.SECONDS)
        .exceptionally(_ -> List.of())
        .join();
  }

  private static List<String> lookUp(String label, List<String> flags) {
    var kube = new KubeFlags();
    new CommandLine(kube)
        .setOverwrittenOptionsAllowed(true)
        .parseArgs(flags.toArray(String[]::new));
    try {
      return switch (label) {
        case "CONTEXT" -> kube.config().getContexts().stream().map(each -> each.getName()).toList();
        case "NAMESPACE" -> namesOf(Namespace.class, kube);
        case "CLAIM" -> namesOf(CacheClaim.class, kube);
        case "NODE" -> namesOf(MemoryDonor.class, kube);
        case "PVC" -> namesOf(PersistentVolumeClaim.class, kube);
        default -> List.of();
      };
    } catch (IOException | InterruptedException _) {
      return List.of();
    }
  }

  private static List<String> namesOf(Class<? extends HasMetadata> kind, KubeFlags kube)
      throws IOException, InterruptedException {
    return kube.use(
        client ->
            client.resources(kind).list().getItems().stream()
                .map(each -> each.getMetadata().getName())
                .toList());
  }
}
