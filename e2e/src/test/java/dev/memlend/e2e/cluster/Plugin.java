package dev.memlend.e2e.cluster;

import com.fasterxml.jackson.databind.JsonNode;
import dev.memlend.e2e.Checkout;
import dev.memlend.e2e.Command;
import io.fabric8.kubernetes.client.utils.KubernetesSerialization;
import java.util.stream.Stream;

/** {@code kubectl memlend}, found by kubectl on the PATH, in a sandbox's namespace. */
record Plugin(Sandbox sandbox) {
  Command.Result run(String... args) {
    return kubectl(
        Stream.concat(Stream.of("memlend", "-n", sandbox.namespace()), Stream.of(args))
            .toArray(String[]::new));
  }

  JsonNode json(String... args) {
    String[] words = Stream.concat(Stream.of(args), Stream.of("-o", "json")).toArray(String[]::new);
    return new KubernetesSerialization().unmarshal(run(words).orFail(), JsonNode.class);
  }

  Command.Result kubectl(String... args) {
    var program = new ProcessBuilder(Stream.concat(Stream.of("kubectl"), Stream.of(args)).toList());
    program.environment().put("KUBECONFIG", sandbox.cluster().settings().kubeconfig());
    program
        .environment()
        .merge("PATH", Checkout.ROOT.resolve("bin").toString(), (path, bin) -> bin + ":" + path);
    return Command.run(program, "");
  }
}
