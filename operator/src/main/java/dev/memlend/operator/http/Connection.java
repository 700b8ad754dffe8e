package dev.memlend.operator.http;

import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.MeterRegistry;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelFutureListener;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.handler.codec.http.DefaultFullHttpResponse;
import io.netty.handler.codec.http.HttpContent;
import io.netty.handler.codec.http.HttpHeaderNames;
import io.netty.handler.codec.http.HttpMethod;
import io.netty.handler.codec.http.HttpObject;
import io.netty.handler.codec.http.HttpRequest;
import io.netty.handler.codec.http.HttpResponseStatus;
import io.netty.handler.codec.http.HttpUtil;
import io.netty.handler.codec.http.HttpVersion;
import io.netty.handler.codec.http.LastHttpContent;
import io.netty.handler.codec.http.QueryStringDecoder;
import java.io.ByteArrayOutputStream;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.Future;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Serves one connection's requests, one at a time. Confined to its event loop. */
final class Connection extends SimpleChannelInboundHandler<HttpObject> {
  private static final Logger LOG = LoggerFactory.getLogger(Connection.class);

  /**
   * Above the 90 s after which the API server drops an idle connection, so that it closes first.
   */
  private static final Duration IDLE_LIMIT = Duration.ofMinutes(2);

  private static final Duration TRANSFER_LIMIT = Duration.ofSeconds(10);

  private record Incoming(Route route, HttpRequest head, ByteArrayOutputStream body) {}

  private final Map<String, Route> routes;
  private final Semaphore bodyBudget;
  private final MeterRegistry registry;
  private @Nullable Incoming incoming;
  private @Nullable Thread answering;
  private @Nullable Future<?> deadline;
  private boolean closing;

  Connection(Map<String, Route> routes, Semaphore bodyBudget, MeterRegistry registry) {
    this.routes = routes;
    this.bodyBudget = bodyBudget;
    this.registry = registry;
  }

  @Override
  public void channelActive(ChannelHandlerContext context) {
    closeAfter(IDLE_LIMIT, context);
  }

  @Override
  protected void channelRead0(ChannelHandlerContext context, HttpObject part) {
    if (closing) {
      return;
    }
    try {
      if (answering != null) {
        throw new HttpException(400, "requests may not be pipelined");
      }
      if (part.decoderResult().isFailure()) {
        throw new HttpException(400, "not valid HTTP, or headers that are too long");
      }
      if (part instanceof HttpRequest head) {
        incoming = new Incoming(routeOf(head), head, new ByteArrayOutputStream());
        closeAfter(TRANSFER_LIMIT, context);
      }
      if (part instanceof HttpContent content && incoming != null) {
        receive(incoming, content, context);
      }
    } catch (HttpException error) {
      String route = incoming == null ? "none" : incoming.route.path();
      dropIncoming();
      send(error.toResponse(), route, false, context);
    }
  }

  private Route routeOf(HttpRequest head) throws HttpException {
    Route route = routes.get(new QueryStringDecoder(head.uri()).rawPath());
    if (route == null) {
      throw new HttpException(404, "no such path");
    }
    if (!head.method().equals(HttpMethod.POST)) {
      throw new HttpException(405, "only POST is served");
    }
    return route;
  }

  private void receive(Incoming request, HttpContent content, ChannelHandlerContext context)
      throws HttpException {
    int bytes = content.content().readableBytes();
    if (request.body.size() + bytes > request.route.maxBodyBytes()) {
      throw new HttpException(
          413, "the body is larger than " + request.route.maxBodyBytes() + " bytes");
    }
    if (!bodyBudget.tryAcquire(bytes)) {
      throw new HttpException(503, "too many request bodies at once; try again");
    }
    request.body.writeBytes(ByteBufUtil.getBytes(content.content()));
    if (content instanceof LastHttpContent) {
      incoming = null;
      closeAfter(IDLE_LIMIT, context);
      answering = Thread.startVirtualThread(() -> answer(request, context));
    }
  }

  /** The only method that runs off the event loop. */
  private void answer(Incoming request, ChannelHandlerContext context) {
    try {
      Response response = responseTo(request);
      context
          .executor()
          .execute(
              () -> {
                answering = null;
                send(response, request.route.path(), HttpUtil.isKeepAlive(request.head), context);
              });
    } catch (InterruptedException | RejectedExecutionException _) {
      // The caller has hung up, or the server has stopped.
    } finally {
      bodyBudget.release(request.body.size());
    }
  }

  private static Response responseTo(Incoming request) throws InterruptedException {
    try {
      String authorization = request.head.headers().get(HttpHeaderNames.AUTHORIZATION);
      return request.route.handler().answer(new Request(authorization, request.body.toByteArray()));
    } catch (HttpException error) {
      return error.toResponse();
    } catch (RuntimeException e) {
      LOG.error("Cannot answer a request to {}", request.route.path(), e);
      return Response.text(500, "the operator failed; its log says why");
    }
  }

  private void send(
      Response response, String route, boolean keepAlive, ChannelHandlerContext context) {
    if (closing) {
      return;
    }
    Counter.builder("memlend.operator.requests")
        .description("Answers of the webhook and the placement service")
        .tags("route", route, "code", Integer.toString(response.status()))
        .register(registry)
        .increment();
    var message =
        new DefaultFullHttpResponse(
            HttpVersion.HTTP_1_1,
            HttpResponseStatus.valueOf(response.status()),
            Unpooled.wrappedBuffer(response.body()));
    message.headers().set(HttpHeaderNames.CONTENT_TYPE, response.contentType());
    HttpUtil.setContentLength(message, response.body().length);
    // Replies must not pile up for a caller that asks on without reading them.
    closing = !keepAlive || !context.channel().isWritable();
    HttpUtil.setKeepAlive(message, !closing);
    context
        .writeAndFlush(message)
        .addListener(
            closing ? ChannelFutureListener.CLOSE : ChannelFutureListener.CLOSE_ON_FAILURE);
    closeAfter(closing ? TRANSFER_LIMIT : IDLE_LIMIT, context);
  }

  private void closeAfter(Duration limit, ChannelHandlerContext context) {
    cancelDeadline();
    deadline =
        context.executor().schedule(() -> close(context), limit.toMillis(), TimeUnit.MILLISECONDS);
  }

  private void cancelDeadline() {
    if (deadline != null) {
      deadline.cancel(false);
    }
  }

  private static void close(ChannelHandlerContext context) {
    var _ = context.close();
  }

  private void dropIncoming() {
    if (incoming != null) {
      bodyBudget.release(incoming.body.size());
      incoming = null;
    }
  }

  @Override
  public void channelInactive(ChannelHandlerContext context) {
    closing = true;
    cancelDeadline();
    dropIncoming();
    if (answering != null) {
      answering.interrupt();
    }
  }

  @Override
  public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
    LOG.debug("Dropping {}: {}", context.channel().remoteAddress(), cause.getClass().getName());
    close(context);
  }
}
