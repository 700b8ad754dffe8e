package dev.memlend.e2e.fuzz;

import static dev.memlend.agent.WireClient.body;
import static dev.memlend.agent.WireClient.frame;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.agent.WireClient;
import dev.memlend.e2e.wire.TestAgent;
import dev.memlend.protocol.FrameHeader;
import dev.memlend.protocol.Handshake;
import dev.memlend.protocol.Opcode;
import dev.memlend.protocol.Status;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;

/**
 * Sends a real agent any bytes, after a handshake unless the first byte is odd. Each whole request
 * must get its reply, in order, until one is refused with a reason.
 */
public final class FrameTarget {
  private static TestAgent agent;

  private FrameTarget() {}

  static List<byte[]> seeds() {
    var conversation = new ByteArrayOutputStream();
    conversation.write(0);
    conversation.writeBytes(frame(Opcode.PUT, 1, body(WireClient.key(1), WireClient.value(1, 40))));
    // Every opcode that there is or may soon be, with the most common body.
    for (int opcode = Opcode.GET; opcode < 12; opcode++) {
      conversation.writeBytes(frame(opcode, opcode, body(WireClient.whole(1))));
    }
    var opening = new ByteArrayOutputStream();
    opening.write(1);
    opening.writeBytes(frame(Opcode.HELLO, 1, Handshake.hello()));
    opening.writeBytes(frame(Opcode.AUTH, 2, TokenTarget.AUTH));
    return List.of(conversation.toByteArray(), opening.toByteArray());
  }

  public static void fuzzerInitialize() {
    agent = new TestAgent();
  }

  public static void fuzzerTestOneInput(byte[] input) throws IOException {
    if (input.length == 0) {
      return;
    }
    boolean stranger = input[0] % 2 != 0;
    try (var client =
        stranger
            ? new WireClient(agent.endpoint())
            : WireClient.signedIn(agent.endpoint(), WireClient.CLAIM)) {
      int cut = Math.min(input.length, 1 + Byte.toUnsignedInt(input[0]));
      client.send(Arrays.copyOfRange(input, 1, cut));
      client.send(Arrays.copyOfRange(input, cut, input.length));
      expectReplies(ByteBuffer.wrap(input).position(1), client, stranger);
    }
  }

  private static void expectReplies(ByteBuffer sent, WireClient client, boolean stranger)
      throws IOException {
    while (sent.remaining() >= FrameHeader.BYTES) {
      long length = Integer.toUnsignedLong(sent.getInt());
      int opcode = sent.getInt() >>> 16;
      long id = sent.getLong();
      boolean tooLong = length > FrameHeader.MAX_BODY_BYTES;
      if (!tooLong && length > sent.remaining()) {
        return;
      }
      var reply = client.receive();
      assertThat(reply.header().opcode()).isEqualTo(opcode);
      assertThat(reply.header().requestId()).isEqualTo(id);
      if (reply.status() == Status.DENIED || reply.status() == Status.MALFORMED) {
        assertThat(reply.text()).isNotBlank();
        client.assertClosedByAgent();
        return;
      }
      assertThat(tooLong).as("an oversized request was let through").isFalse();
      if (stranger && opcode != Opcode.HELLO) {
        assertThat(reply.status()).as("the answer to a stranger").isEqualTo(Status.UNSUPPORTED);
      }
      sent.position(sent.position() + (int) length);
    }
  }
}
