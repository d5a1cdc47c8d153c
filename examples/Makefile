# A regression suite for CHR programs, to copy into your own project.
#
#   make          compare each witness's outcomes with PROG.expected, and check the verdicts that comments expect
#   make accept   take the present outcomes as the expected ones

CHR2DEVIL ?= chr2devil
PROGRAMS ?= $(wildcard paper/*.pl)
BUILD ?= build

OUTCOMES := $(PROGRAMS:%.pl=$(BUILD)/%.outcome)

.PHONY: all outcomes verdicts accept clean always
.DELETE_ON_ERROR:
.PRECIOUS: $(BUILD)/%_devil.pl

all: outcomes verdicts

outcomes: $(OUTCOMES)
	@status=0; for name in $(PROGRAMS:.pl=); do \
	    diff -u $$name.expected $(BUILD)/$$name.outcome || status=1; \
	done; exit $$status
	@echo "$(words $(PROGRAMS)) outcomes are as expected"

verdicts:
	$(CHR2DEVIL) check $(PROGRAMS)

accept: $(OUTCOMES)
	@for name in $(PROGRAMS:.pl=); do cp $(BUILD)/$$name.outcome $$name.expected; done

clean:
	rm -rf $(BUILD)

# Always rebuilt, since a program also depends on the files that it includes and on chr2devil itself.
$(BUILD)/%_devil.pl: %.pl always
	@mkdir -p $(@D)
	$(CHR2DEVIL) $< -o $@

$(BUILD)/%.outcome: $(BUILD)/%_devil.pl
	swipl -q -g vicious -t halt $< > $@

always:
