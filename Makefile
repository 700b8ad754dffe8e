# docs/development.md describes the targets.

SHELL := bash
.SHELLFLAGS := -euo pipefail -c
.PHONY: build test test-system test-kernels format demo image push dist cluster cluster-down e2e bench soak clean
# The targets share Maven's output folders.
.NOTPARALLEL:

SCRIPTS := $(wildcard bin/* scripts/*) .ci/run e2e/run e2e/bench e2e/kind $(wildcard e2e/kernels/*) \
  $(filter-out %/go.mod %/go.sum,$(wildcard e2e/cluster/*))
FUSE := fusermount3=fuse3
FILER := cc=gcc pkg-config=pkgconf /usr/include/stdio.h=libc6-dev /usr/include/fuse3/fuse_lowlevel.h=libfuse3-dev

build:
	@echo "building bin/memlend; the first build also downloads its libraries"
	@scripts/mvn --quiet -Dquick -Dmaven.test.skip --projects cli --also-make package
	@scripts/aot "$$(bin/find-jdk)" "$$PWD/cli/target/memlend.jar" cli/target/sidecar.aot

test:
	@scripts/need shellcheck=shellcheck
	shellcheck $(SCRIPTS)
	scripts/mvn -DexcludedGroups=system clean verify
	@scripts/slowest-tests

test-system:
	@scripts/need $(FUSE) $(FILER) unshare=util-linux setfacl=acl setfattr=attr fio=fio git=git \
	  rsync=rsync sqlite3=sqlite3 pg_createcluster=postgresql strace=strace rclone=rclone chromium=chromium chromedriver=chromium-driver \
	  openssl=openssl
	@scripts/need-s3-server
	rm -rf ./*/target/surefire-reports
	scripts/mvn -Dquick -Dgroups=system $(if $(TEST),"-Dtest=$$TEST" -Dsurefire.failIfNoSpecifiedTests=false) --fail-at-end verify
	@scripts/slowest-tests

test-kernels:
	@e2e/kernels/run "$${KERNEL:-}" "$${ONLY:-}"

format:
	scripts/mvn --quiet spotless:apply

demo: build
	@scripts/need $(FUSE)
	@bin/memlend demo $(if $(DIR),"$$DIR")

image:
	@scripts/image archive

push:
	@scripts/image push "$${IMAGE:-}"

dist:
	@scripts/dist

cluster:
	@e2e/cluster/prepare
	@. .cluster/env; image=$$(<.cluster/image); \
	helm upgrade --install memlend charts/memlend --namespace memlend-system --create-namespace \
	  --set "image.repository=$${image%:*}" --set-string "image.tag=$${image##*:}" --wait --timeout 5m
	@echo "the cluster is up; to use it: source .cluster/env"

cluster-down:
	e2e/cluster/cluster down
	rm -rf .cluster

# The tests run bin/memlend, which the local cluster builds along with its image.
e2e: $(if $(MEMLEND_E2E_KUBECONFIG),build)
	@scripts/need prometheus=prometheus promtool=prometheus chromium=chromium chromedriver=chromium-driver
	@scripts/need-s3-server
	@e2e/run $(if $(TEST),"$$TEST")

bench:
	@e2e/bench "$${ONLY:-}"

soak:
	scripts/mvn --quiet -Dquick --projects cache-client --also-make test -Dsurefire.failIfNoSpecifiedTests=false \
	  '-Dtest=SimulationTest#readsAreRight*' -Dtests.timeoutSeconds=0 \
	  "-Dsimulation.seed=$${SEED:-0}" "-Dsimulation.schedules=$${SCHEDULES:-1000000}"

clean:
	scripts/mvn --quiet clean
