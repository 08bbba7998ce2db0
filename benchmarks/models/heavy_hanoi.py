"""Writes `heavy_hanoi.essm` as PDDL. The argument is the number of discs."""

import sys
from pathlib import Path

count = int(sys.argv[1])
things = [f"d{n}" for n in range(count)] + [f"p{n}" for n in range(4)]
facts = [f"(fits d{n} {below})" for n in range(count) for below in things[n + 1 :]]
facts += [f"(on d{n} {things[n + 1]}) (= (size d{n}) {n + 1})" for n in range(count)]
goal = [f"(on d{n} d{n + 1})" for n in range(count - 1)] + [f"(on d{count - 1} p3)"]

Path("domain.pddl").write_text("""(define (domain d) (:requirements :adl :action-costs)
(:predicates (on ?d ?a) (clear ?a) (fits ?d ?a)) (:functions (total-cost) (size ?d))
(:action move :parameters (?d ?a ?b)
  :precondition (and (on ?d ?a) (clear ?d) (clear ?b) (fits ?d ?b) (not (= ?a ?b)))
  :effect (and (on ?d ?b) (clear ?a) (not (on ?d ?a)) (not (clear ?b))
               (increase (total-cost) (size ?d)))))""")
Path("problem.pddl").write_text(f"""(define (problem p) (:domain d) (:objects {" ".join(things)})
(:init {" ".join(facts)} (clear d0) (clear p1) (clear p2) (clear p3) (= (total-cost) 0))
(:goal (and {" ".join(goal)})) (:metric minimize (total-cost)))""")
