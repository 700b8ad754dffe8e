package dev.memlend.agent.server;

import dev.memlend.protocol.FrameHeader;
import dev.memlend.protocol.MalformedException;
import dev.memlend.protocol.Opcode;
import dev.memlend.protocol.Status;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.socket.SocketChannel;
import io.netty.handler.codec.ByteToMessageDecoder;
import io.netty.handler.timeout.IdleStateEvent;
import java.io.IOException;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Cuts a socket's bytes into requests and sends their replies, in order. Replies gather in one
 * buffer, which goes out when it is full or the read batch ends. While the socket has not taken all
 * of it, nothing more is read or answered. Confined to its event loop.
 */
@SuppressWarnings("FutureReturnValueIgnored") // A failed write closes the channel.
final class Connection extends ChannelInboundHandlerAdapter {
  private static final Logger LOG = LoggerFactory.getLogger(Connection.class);

  private static final int LONGEST_REPLY = FrameHeader.BYTES + FrameHeader.MAX_VALUE_BYTES;
  private static final int OUTPUT_BYTES = 160 * 1024;

  /** After this many full buffers or signature checks, the loop's other connections get a turn. */
  private static final int STEPS_PER_TURN = 8;

  private final Session session;
  private final Backlog backlog;
  private final ServerMetrics metrics;
  private ByteBuf input = Unpooled.EMPTY_BUFFER;
  private @Nullable ByteBuf output;
  private int steps;
  private int reportedBytes;
  private boolean paused;
  private boolean ended;

  Connection(Session session, Backlog backlog, ServerMetrics metrics) {
    this.session = session;
    this.backlog = backlog;
    this.metrics = metrics;
  }

  @Override
  public void channelRead(ChannelHandlerContext context, Object message) {
    var bytes = (ByteBuf) message;
    if (ended) {
      bytes.release();
      return;
    }
    input = ByteToMessageDecoder.MERGE_CUMULATOR.cumulate(context.alloc(), input, bytes);
    answerAll(context);
  }

  @Override
  public void channelReadComplete(ChannelHandlerContext context) {
    endTurn(context);
  }

  @Override
  public void userEventTriggered(ChannelHandlerContext context, Object event) {
    if (event instanceof IdleStateEvent) {
      context.close();
    }
  }

  @Override
  public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
    if (!(cause instanceof IOException)) {
      LOG.warn("Closing the connection from {}", context.channel().remoteAddress(), cause);
    }
    context.close();
  }

  @Override
  public void channelInactive(ChannelHandlerContext context) {
    ended = true;
    dropInput();
    if (output != null) {
      output.release();
      output = null;
    }
    backlog.report(context.channel(), 0);
  }

  private void answerAll(ChannelHandlerContext context) {
    while (!paused && !ended && input.readableBytes() >= FrameHeader.BYTES) {
      if (!answerOne(context)) {
        break;
      }
      if (output != null && output.writableBytes() < LONGEST_REPLY) {
        steps++;
        send(context);
      }
      if (steps >= STEPS_PER_TURN && !paused) {
        pauseUntil(context, output == null ? context.newSucceededFuture() : write(context, output));
      }
    }
    if (!input.isReadable()) {
      dropInput();
    } else if (!paused) {
      input.discardReadBytes();
    }
  }

  /** False if there is no whole request to answer. */
  private boolean answerOne(ChannelHandlerContext context) {
    var in = input.nioBuffer();
    try {
      var request = FrameHeader.read(in);
      session.screen(request);
      if (in.remaining() < request.bodyLength()) {
        return false;
      }
      var buffer = output(context);
      var out = buffer.nioBuffer(buffer.writerIndex(), LONGEST_REPLY);
      session.answer(request, in.limit(FrameHeader.BYTES + request.bodyLength()), out);
      buffer.writerIndex(buffer.writerIndex() + out.position());
      input.skipBytes(FrameHeader.BYTES + request.bodyLength());
      steps += request.opcode() == Opcode.AUTH ? 1 : 0;
      return true;
    } catch (MalformedException e) {
      metrics.refused(ServerMetrics.Cause.MALFORMED);
      refuse(context, Status.MALFORMED, e);
    } catch (DeniedException e) {
      metrics.refused(ServerMetrics.Cause.DENIED);
      refuse(context, Status.DENIED, e);
    }
    return false;
  }

  private void refuse(ChannelHandlerContext context, int status, Exception reason) {
    LOG.debug("Refusing {}: {}", context.channel().remoteAddress(), reason.getMessage());
    // The header may be one that cannot be read, for its length; the rest of it is still echoed.
    int start = input.readerIndex();
    var request =
        FrameHeader.request(input.getUnsignedShort(start + 4), input.getLong(start + 8), 0);
    var buffer = output(context);
    var out = buffer.nioBuffer(buffer.writerIndex(), LONGEST_REPLY);
    Session.explain(request, status, String.valueOf(reason.getMessage()), out);
    buffer.writerIndex(buffer.writerIndex() + out.position());
    ended = true;
    dropInput();
    // Closing with requests unread would reset the connection, and the reason could be lost.
    write(context, buffer).addListener(_ -> ((SocketChannel) context.channel()).shutdownOutput());
    context.executor().schedule(() -> context.close(), 2, TimeUnit.SECONDS);
  }

  private void endTurn(ChannelHandlerContext context) {
    send(context);
    steps = 0;
    if (input.capacity() - input.readableBytes() > LONGEST_REPLY) {
      // Half a request must not hold a whole read buffer while its client is awaited.
      var rest = context.alloc().directBuffer(input.readableBytes()).writeBytes(input);
      input.release();
      input = rest;
    }
    int heldBytes = input.capacity() + (context.channel().isWritable() ? 0 : OUTPUT_BYTES);
    if (context.channel().isActive() && (heldBytes > 0 || reportedBytes > 0)) {
      reportedBytes = heldBytes;
      backlog.report(context.channel(), heldBytes);
    }
  }

  private void send(ChannelHandlerContext context) {
    if (output != null) {
      var written = write(context, output);
      if (!written.isDone()) {
        pauseUntil(context, written);
      }
    }
  }

  private ChannelFuture write(ChannelHandlerContext context, ByteBuf buffer) {
    output = null;
    return context.writeAndFlush(buffer);
  }

  private void pauseUntil(ChannelHandlerContext context, ChannelFuture written) {
    paused = true;
    context.channel().config().setAutoRead(false);
    // Scheduled, not executed: the loop polls its sockets before it runs a scheduled task.
    written.addListener(
        _ -> context.executor().schedule(() -> resume(context), 0, TimeUnit.SECONDS));
  }

  private void resume(ChannelHandlerContext context) {
    paused = false;
    try {
      answerAll(context);
      endTurn(context);
    } catch (RuntimeException e) {
      exceptionCaught(context, e);
    }
    context.channel().config().setAutoRead(!paused);
  }

  private ByteBuf output(ChannelHandlerContext context) {
    if (output == null) {
      output = context.alloc().directBuffer(OUTPUT_BYTES, OUTPUT_BYTES);
    }
    return output;
  }

  private void dropInput() {
    input.release();
    input = Unpooled.EMPTY_BUFFER;
  }
}
