(** * Symbolic states, and branches that join again *)

From Gc0 Require Export Heap.

Record state := {
  path : list term; (* the path condition *)
  heap : list chunk;
  store : variable -> term;
  imprecise : term; (* a proposition, since a precise path may have joined an imprecise one *)
  met : list (flag * term) (* each saved branch, with the proposition that the run took it *) }.

Definition blank : state :=
  {| path := []; heap := []; store := fun _ => Num 0; imprecise := bottom; met := [] |}.

Definition with_path p s := {| path := p; heap := heap s; store := store s; imprecise := imprecise s; met := met s |}.
Definition with_heap h s := {| path := path s; heap := h; store := store s; imprecise := imprecise s; met := met s |}.
Definition with_store e s := {| path := path s; heap := heap s; store := e; imprecise := imprecise s; met := met s |}.

Definition become_imprecise s := {| path := path s; heap := heap s; store := store s; imprecise := top; met := met s |}.

Definition assuming (fact : term) (s : state) : state := with_path (path s ++ [fact]) s.

(** Adds a chunk that overlaps nothing in its group. *)
Definition add_chunk (s : state) (k : chunk) : state :=
  assuming (consequences (heap s) k) (with_heap (heap s ++ [k]) s).

Definition add_chunks (ks : list chunk) (s : state) : state := fold_left add_chunk ks s.

(** ** What a rule gives *)

(** A duty at a site, which is done unless one of the excuses has been saved. *)
Record residual := { check_site : site; check_duty : node * duty; excuses : list flag }.

Inductive note := Check (r : residual) | Refusal.

Record effect (X : Type) := { answer : X; after : state; symbols_used : nat; notes : list note }.
Arguments answer {X}.
Arguments after {X}.
Arguments symbols_used {X}.
Arguments notes {X}.

(** A rule is given the first unused symbol and a state. *)
Definition rule (X : Type) := nat -> state -> effect X.

Definition ret {X} (x : X) : rule X := fun _ s => {| answer := x; after := s; symbols_used := 0; notes := [] |}.

Definition bind {X Y} (first : rule X) (rest : X -> rule Y) : rule Y := fun n s =>
  let a := first n s in
  let b := rest (answer a) (n + symbols_used a) (after a) in
  {| answer := answer b; after := after b;
     symbols_used := symbols_used a + symbols_used b; notes := notes a ++ notes b |}.

Notation "x <- first ;; rest" := (bind first (fun x => rest)) (at level 61, first at next level, right associativity).
Notation "first ;;; rest" := (bind first (fun _ => rest)) (at level 61, right associativity).

Definition get : rule state := fun _ s => {| answer := s; after := s; symbols_used := 0; notes := [] |}.

Definition update (f : state -> state) : rule unit :=
  fun _ s => {| answer := tt; after := f s; symbols_used := 0; notes := [] |}.

Definition fresh : rule term := fun n s => {| answer := Symbol n; after := s; symbols_used := 1; notes := [] |}.

Definition report (ns : list note) : rule unit :=
  fun _ s => {| answer := tt; after := s; symbols_used := 0; notes := ns |}.

Definition refuse_unless (b : bool) : rule unit := report (if b then [] else [Refusal]).

Definition assume (fact : term) : rule unit := update (assuming fact).

(** An unknown value for each variable. *)
Definition fresh_variables : rule (variable -> term) := whole <- fresh ;; ret (fun x => Part x whole).

Definition each {X Y} (f : X -> rule Y) : list X -> rule (list Y) :=
  fix each xs := match xs with [] => ret [] | x :: xs => y <- f x ;; ys <- each xs ;; ret (y :: ys) end.

(** ** Joining *)

Definition site_eq_dec (a b : site) : {a = b} + {a <> b}.
Proof. decide equality; apply Nat.eq_dec. Defined.

Definition flag_eq_dec (a b : flag) : {a = b} + {a <> b}.
Proof. pose site_eq_dec. pose Nat.eq_dec. pose bool_dec. pose (list_eq_dec Nat.eq_dec). do 3 decide equality. Defined.

Definition met_eq_dec (a b : flag * term) : {a = b} + {a <> b}.
Proof. pose flag_eq_dec. pose term_eq_dec. decide equality. Defined.

(** The list that is [yes] where [c] is true and [no] elsewhere. What both start with needs no guard. *)
Definition merge {X} (eq_dec : forall a b : X, {a = b} + {a <> b}) (under : term -> X -> X) (c : term) :=
  fix merge (yes no : list X) : list X :=
    match yes, no with
    | a :: yes', b :: no' => if eq_dec a b then a :: merge yes' no' else map (under c) yes ++ map (under (neg c)) no
    | _, _ => map (under c) yes ++ map (under (neg c)) no
    end.

Definition join (c : term) (yes no : state) : state :=
  {| path := merge term_eq_dec implies c (path yes) (path no);
     heap := merge chunk_eq_dec guarded c (heap yes) (heap no);
     store := fun x => ite c (store yes x) (store no x);
     imprecise := ite c (imprecise yes) (imprecise no);
     met := merge met_eq_dec (fun c entry => (fst entry, conj c (snd entry))) c (met yes) (met no) |}.

Definition enter (o : origin) (n : node) (c : term) (way : bool) (s : state) : state :=
  {| path := path s ++ [signed way c]; heap := heap s; store := store s; imprecise := imprecise s;
     met := met s ++ [((o, n, way), top)] |}.

Section Branch.
  Context {J : solver}.

  Definition proves (s : state) (goal : term) : bool :=
    if term_eq_dec goal top then true else match judge (path s) goal with Valid => true | _ => false end.

  (** Runs each arm that may be taken, and joins the states. [choose] joins the answers. *)
  Definition branch {X} (o : origin) (n : node) (c : term) (choose : X -> X -> X) (arm : bool -> rule X) : rule X :=
    s <- get ;;
    let take way := update (fun _ => enter o n c way s) ;;; arm way in
    if proves s c then take true
    else if proves s (neg c) then take false
    else
      yes <- take true ;; s_yes <- get ;;
      no <- take false ;; update (join c s_yes) ;;;
      ret (choose yes no).
End Branch.
