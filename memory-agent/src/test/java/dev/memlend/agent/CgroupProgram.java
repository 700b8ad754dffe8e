package dev.memlend.agent;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.memlend.protocol.Endpoint;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.lang.foreign.Arena;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;

/** The programs that {@link CgroupNode} runs in its cgroups. Each answers on standard output. */
final class CgroupProgram {
  private CgroupProgram() {}

  public static void main(String[] args) throws IOException {
    var input = new BufferedReader(new InputStreamReader(System.in, UTF_8));
    switch (args[0]) {
      case "agent" -> lend(input);
      case "allocate" -> {
        Arena.global().allocate(Long.parseLong(args[1])).fill((byte) 1);
        System.out.println("allocated");
        input.readLine();
      }
      case "reread" -> reread(Path.of(args[1]), Long.parseLong(args[2]));
      default -> throw new IllegalArgumentException(args[0]);
    }
  }

  /** Prints its endpoint, then the value of each gauge that it is asked for. */
  private static void lend(BufferedReader input) throws IOException {
    var registry = new SimpleMeterRegistry();
    var config =
        new StandaloneAgent.Config(
            new Endpoint("127.0.0.1", 0), 4L << 30, WireClient.ISSUER.verifyingKey());
    try (var agent = StandaloneAgent.start(config, registry)) {
      System.out.println(agent.endpoint());
      input.lines().forEach(name -> System.out.println((long) registry.get(name).gauge().value()));
    }
  }

  /** Reads a new file over and over until it is killed. */
  private static void reread(Path path, long bytes) throws IOException {
    var block = ByteBuffer.allocateDirect(1 << 20);
    try (var file =
        FileChannel.open(
            path,
            StandardOpenOption.CREATE_NEW,
            StandardOpenOption.READ,
            StandardOpenOption.WRITE)) {
      // All holes: it takes page cache as any file does, but neither disk nor writeback.
      file.write(ByteBuffer.allocate(1), bytes - 1);
      while (true) {
        for (long offset = 0; offset < bytes; offset += block.capacity()) {
          file.read(block.clear(), offset);
        }
      }
    }
  }
}
