package dev.memlend.e2e.fuzz;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.Checkout;
import dev.memlend.e2e.Command;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * Runs Jazzer on each target, in a JVM of its own: a fixed number of inputs from a fixed seed, or
 * {@code MEMLEND_FUZZ_SECONDS} from a new one. What it finds is saved in {@code target/fuzz}; pin
 * that as a test beside the code that was wrong.
 */
@Tag("system")
class FuzzTest {
  private static final String SECONDS = System.getenv("MEMLEND_FUZZ_SECONDS");

  static Stream<Arguments> targets() {
    return Stream.of(
        Arguments.of(FrameTarget.class, "dev.memlend.agent.**", 1000, FrameTarget.seeds()),
        Arguments.of(TokenTarget.class, "dev.memlend.protocol.**", 3000, TokenTarget.seeds()),
        Arguments.of(FuseTarget.class, "dev.memlend.sidecar.**", 1500, FuseTarget.seeds()),
        Arguments.of(
            AdmissionTarget.class, "dev.memlend.operator.**", 5000, AdmissionTarget.seeds()));
  }

  @ParameterizedTest(name = "{0}")
  @MethodSource("targets")
  void findsNothing(
      Class<?> target, String packages, int runs, List<byte[]> seeds, @TempDir Path corpus)
      throws IOException {
    for (int seed = 0; seed < seeds.size(); seed++) {
      Files.write(corpus.resolve("seed" + seed), seeds.get(seed));
    }
    Path findings =
        Files.createDirectories(Checkout.ROOT.resolve("e2e/target/fuzz/" + target.getSimpleName()));
    var words =
        new ArrayList<>(
            target == FuseTarget.class ? FuseTarget.confinement(findings) : List.<String>of());
    words.addAll(
        List.of(
            Path.of(System.getProperty("java.home"), "bin/java").toString(),
            "--enable-native-access=ALL-UNNAMED",
            "-Dio.netty.noUnsafe=true",
            "-Dorg.slf4j.simpleLogger.defaultLogLevel=off",
            "-Xmx512m",
            "-XX:+UseSerialGC",
            "-XX:TieredStopAtLevel=1",
            "-cp",
            System.getProperty("java.class.path"),
            "com.code_intelligence.jazzer.Jazzer",
            "--target_class=" + target.getName(),
            "--instrumentation_includes=dev.memlend.protocol.**:" + packages,
            "--custom_hook_includes=dev.memlend.**",
            // It would report the target's own connections to its agent on loopback.
            "--disabled_hooks=com.code_intelligence.jazzer.sanitizers.ServerSideRequestForgery",
            "-max_len=4096",
            "-timeout=120",
            "-print_final_stats=1"));
    words.addAll(
        SECONDS == null
            ? List.of("-seed=1", "-runs=" + runs)
            : List.of("-max_total_time=" + SECONDS));
    words.add(corpus.toString());

    var result = Command.run(new ProcessBuilder(words).directory(findings.toFile()), "");

    result.orFail();
    String summary = result.err().replaceFirst("(?s).*\n(#\\d+\\s+DONE[^\n]*).*", "$1");
    System.out.println(target.getSimpleName() + " " + summary);
    assertThat(summary)
        .as("Jazzer saw the code that it ran")
        .containsPattern("^#\\d+\\s+DONE +cov: \\d{2,}");
  }
}
