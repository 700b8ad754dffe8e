package dev.memlend.client.simulation;

import static java.lang.constant.ConstantDescs.CD_Object;
import static java.lang.constant.ConstantDescs.CD_void;

import dev.memlend.client.PageCache;
import java.io.IOException;
import java.lang.classfile.AccessFlags;
import java.lang.classfile.ClassFile;
import java.lang.classfile.ClassHierarchyResolver;
import java.lang.classfile.ClassTransform;
import java.lang.classfile.CodeBuilder;
import java.lang.classfile.CodeElement;
import java.lang.classfile.CodeModel;
import java.lang.classfile.MethodBuilder;
import java.lang.classfile.MethodElement;
import java.lang.classfile.Opcode;
import java.lang.classfile.instruction.InvokeInstruction;
import java.lang.classfile.instruction.MonitorInstruction;
import java.lang.classfile.instruction.NewObjectInstruction;
import java.lang.classfile.instruction.ReturnInstruction;
import java.lang.constant.ClassDesc;
import java.lang.constant.MethodTypeDesc;
import java.lang.reflect.AccessFlag;
import java.util.Set;
import java.util.concurrent.LinkedBlockingQueue;

/**
 * Loads the client's classes a second time, with their locks and the calls in {@link #REPLACED}
 * sent to {@link Substitutes}. Test classes are loaded beside them, unchanged.
 */
final class RewritingLoader extends ClassLoader {
  /** A call with no substitute for its signature fails with {@link NoSuchMethodError}. */
  private static final Set<String> REPLACED =
      Set.of(
          "System.nanoTime",
          "System.currentTimeMillis",
          "Instant.now",
          "Object.wait",
          "Object.notify",
          "Object.notifyAll",
          "TimeUnit.timedWait",
          "TimeUnit.sleep",
          "LockSupport.parkNanos",
          "CompletableFuture.get",
          "CompletableFuture.orTimeout",
          "CompletableFuture.completeOnTimeout",
          "Thread.sleep",
          "Thread.join",
          "Thread$Builder.start",
          "Thread$Builder.unstarted",
          "ThreadLocalRandom.nextInt",
          "ThreadLocalRandom.nextLong",
          "ThreadLocalRandom.nextDouble",
          "FileId.unique",
          "LoggerFactory.getLogger");

  private static final String PACKAGE = PageCache.class.getPackageName() + ".";
  private static final String PRODUCT =
      PageCache.class.getProtectionDomain().getCodeSource().getLocation().getPath();
  private static final ClassDesc SUBSTITUTES = describe(Substitutes.class);
  private static final ClassDesc THREAD_BUILDER = describe(Thread.Builder.class);
  private static final ClassDesc QUEUE = describe(LinkedBlockingQueue.class);
  private static final ClassDesc WORK_QUEUE = describe(Substitutes.WorkQueue.class);

  RewritingLoader() {
    super(RewritingLoader.class.getClassLoader());
  }

  @Override
  protected Class<?> loadClass(String name, boolean resolve) throws ClassNotFoundException {
    if (!name.startsWith(PACKAGE)) {
      return super.loadClass(name, resolve);
    }
    synchronized (getClassLoadingLock(name)) {
      var loaded = findLoadedClass(name);
      return loaded != null ? loaded : findClass(name);
    }
  }

  @Override
  protected Class<?> findClass(String name) throws ClassNotFoundException {
    var url = getResource(name.replace('.', '/') + ".class");
    if (url == null) {
      throw new ClassNotFoundException(name);
    }
    try (var in = url.openStream()) {
      byte[] bytes = in.readAllBytes();
      bytes = url.getPath().startsWith(PRODUCT) ? rewrite(bytes) : bytes;
      return defineClass(name, bytes, 0, bytes.length);
    } catch (IOException e) {
      throw new ClassNotFoundException(name, e);
    }
  }

  private byte[] rewrite(byte[] bytes) {
    var resolver = ClassHierarchyResolver.ofClassLoading(getParent());
    var files = ClassFile.of(ClassFile.ClassHierarchyResolverOption.of(resolver));
    return files.transformClass(
        files.parse(bytes), ClassTransform.transformingMethods(RewritingLoader::rewriteMethod));
  }

  private static void rewriteMethod(MethodBuilder method, MethodElement element) {
    switch (element) {
      case AccessFlags flags -> method.withFlags(flags.flagsMask() & ~ClassFile.ACC_SYNCHRONIZED);
      case CodeModel body -> method.withCode(code -> rewriteBody(code, body));
      default -> method.with(element);
    }
  }

  private static void rewriteBody(CodeBuilder code, CodeModel body) {
    var method = body.parent().orElseThrow();
    if (!method.flags().has(AccessFlag.SYNCHRONIZED)) {
      body.forEach(element -> rewriteInstruction(code, element));
      return;
    }
    if (method.flags().has(AccessFlag.STATIC)) {
      code.ldc(method.parent().orElseThrow().thisClass());
    } else {
      code.aload(0);
    }
    enter(code);
    var start = code.newBoundLabel();
    for (var element : body) {
      if (element instanceof ReturnInstruction) {
        exit(code);
      }
      rewriteInstruction(code, element);
    }
    var end = code.newBoundLabel();
    code.exceptionCatchAll(start, end, end);
    exit(code);
    code.athrow();
  }

  private static void rewriteInstruction(CodeBuilder code, CodeElement element) {
    switch (element) {
      case MonitorInstruction monitor when monitor.opcode() == Opcode.MONITORENTER -> enter(code);
      case MonitorInstruction _ -> exit(code.pop());
      case NewObjectInstruction made when made.className().asSymbol().equals(QUEUE) ->
          code.new_(WORK_QUEUE);
      case InvokeInstruction call -> rewriteCall(code, call);
      default -> code.with(element);
    }
  }

  private static void rewriteCall(CodeBuilder code, InvokeInstruction call) {
    var owner = call.owner().asSymbol();
    if (owner.displayName().startsWith(THREAD_BUILDER.displayName())) {
      owner = THREAD_BUILDER;
    }
    String name = call.name().stringValue();
    var type = call.typeSymbol();
    if (owner.equals(QUEUE) && call.opcode() == Opcode.INVOKESPECIAL) {
      code.invokespecial(WORK_QUEUE, name, type);
    } else if (REPLACED.contains(owner.displayName() + "." + name)) {
      boolean hasReceiver = call.opcode() != Opcode.INVOKESTATIC;
      code.invokestatic(
          SUBSTITUTES, name, hasReceiver ? type.insertParameterTypes(0, owner) : type);
    } else {
      code.with(call);
    }
  }

  private static void enter(CodeBuilder code) {
    code.invokestatic(SUBSTITUTES, "monitorEnter", MethodTypeDesc.of(CD_void, CD_Object));
  }

  private static void exit(CodeBuilder code) {
    code.invokestatic(SUBSTITUTES, "monitorExit", MethodTypeDesc.of(CD_void));
  }

  private static ClassDesc describe(Class<?> type) {
    return type.describeConstable().orElseThrow();
  }
}
