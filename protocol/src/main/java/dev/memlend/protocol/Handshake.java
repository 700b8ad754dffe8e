package dev.memlend.protocol;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.BufferUnderflowException;
import java.nio.ByteBuffer;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * The bodies that open a connection. The agent picks a challenge, so a recorded handshake cannot be
 * replayed, and the proof names the agent, so one agent cannot pass it on to another.
 *
 * <pre>
 * HELLO        | 0 "MLND" | 4 the client's newest version u16 |
 * HELLO reply  | 0 the version to speak u16 | 2 challenge, 16 bytes | if it serves RDMA: 18 length u8 | 19 that endpoint, UTF-8 |
 * AUTH         | 0 token, 121 bytes | 121 proof, 64 bytes | 185 the agent's name, UTF-8 |
 * </pre>
 */
public final class Handshake {
  public static final int VERSION = 1;
  public static final int CHALLENGE_BYTES = 16;

  private static final int MAGIC = 0x4d4c4e44;
  private static final int HELLO_BYTES = 6;
  private static final int MAX_NAME_BYTES = 300;

  private Handshake() {}

  /**
   * An AUTH whose sender holds the token's key. Whether to trust the token is for the agent to
   * decide.
   */
  public record Proven(Token token, String agentName) {}

  public static byte[] hello() {
    return ByteBuffer.allocate(HELLO_BYTES).putInt(MAGIC).putShort((short) VERSION).array();
  }

  /** Returns the client's newest version. Later versions may append to the body. */
  public static int readHello(ByteBuffer body) throws MalformedException {
    if (body.remaining() < HELLO_BYTES || body.getInt() != MAGIC) {
      throw new MalformedException("not a Memlend client");
    }
    return Short.toUnsignedInt(body.getShort());
  }

  public static byte[] helloReply(byte[] challenge) {
    return helloReply(challenge, null);
  }

  public static byte[] helloReply(byte[] challenge, @Nullable Endpoint rdma) {
    byte[] text = (rdma == null ? "" : rdma.toString()).getBytes(UTF_8);
    var out =
        ByteBuffer.allocate(Short.BYTES + CHALLENGE_BYTES + (rdma == null ? 0 : 1 + text.length));
    out.putShort((short) VERSION).put(challenge);
    return (rdma == null ? out : out.put((byte) text.length).put(text)).array();
  }

  /** Takes what {@link #readHelloReply} has left. */
  public static @Nullable Endpoint readRdmaEndpoint(ByteBuffer rest) throws MalformedException {
    int length = rest.hasRemaining() ? Byte.toUnsignedInt(rest.get()) : 0;
    try {
      return length == 0 ? null : Endpoint.parse(new String(take(rest, length), UTF_8));
    } catch (IllegalArgumentException | BufferUnderflowException _) {
      throw new MalformedException("its RDMA endpoint is not HOST:PORT");
    }
  }

  /** Returns the challenge. */
  public static byte[] readHelloReply(ByteBuffer body) throws MalformedException {
    if (body.remaining() < Short.BYTES + CHALLENGE_BYTES || body.getShort() != VERSION) {
      throw new MalformedException("not a Memlend agent that speaks version " + VERSION);
    }
    return take(body, CHALLENGE_BYTES);
  }

  public static byte[] auth(Token token, SigningKey holder, byte[] challenge, String agentName) {
    byte[] name = agentName.getBytes(UTF_8);
    return ByteBuffer.allocate(Token.BYTES + SigningKey.SIGNATURE_BYTES + name.length)
        .put(token.toBytes())
        .put(holder.sign(statement(challenge, name)))
        .put(name)
        .array();
  }

  /** Empty if the proof is not the holder's answer to this challenge. */
  public static Optional<Proven> readAuth(ByteBuffer body, byte[] challenge)
      throws MalformedException {
    int nameLength = body.remaining() - Token.BYTES - SigningKey.SIGNATURE_BYTES;
    if (nameLength < 0 || nameLength > MAX_NAME_BYTES) {
      throw new MalformedException("AUTH cannot take " + body.remaining() + " bytes");
    }
    var token = Token.fromBytes(take(body, Token.BYTES));
    byte[] proof = take(body, SigningKey.SIGNATURE_BYTES);
    byte[] name = take(body, nameLength);
    return token.holder().verifies(statement(challenge, name), proof)
        ? Optional.of(new Proven(token, new String(name, UTF_8)))
        : Optional.empty();
  }

  private static byte[] statement(byte[] challenge, byte[] agentName) {
    return ByteBuffer.allocate(Integer.BYTES + CHALLENGE_BYTES + agentName.length)
        .putInt(MAGIC)
        .put(challenge)
        .put(agentName)
        .array();
  }

  private static byte[] take(ByteBuffer in, int length) {
    byte[] bytes = new byte[length];
    in.get(bytes);
    return bytes;
  }
}
