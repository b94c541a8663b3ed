from support.memories import views

LEMON, AVOCADO, PLUM = range(3)


def test_a_tidy_memory_gets_no_hint(memory):
    assert memory.hints() == []
    for start in (0, 10):
        for thing in range(5):
            memory.add_lesson(f"thing {thing}", views(thing, start=start))
        memory.add_lesson(None, views(20 + start))
    assert memory.hints() == []


def test_a_lesson_unlike_the_rest_is_pointed_out_with_what_it_looks_like(memory):
    memory.add_lesson("lemon", views(LEMON))
    wrong = memory.add_lesson("lemon", views(AVOCADO))
    assert [hint[:4] for hint in memory.hints()] == [("stray", wrong, "lemon", "")]
    memory.add_lesson("lemon", views(LEMON, start=10))
    memory.add_lesson("avocado", views(AVOCADO, start=10))
    assert [hint[:4] for hint in memory.hints()] == [("stray", wrong, "lemon", "avocado")]
    memory.move(wrong, "avocado")
    assert memory.hints() == []


def test_two_names_for_one_thing_are_pointed_out(memory):
    for start, (thing, name) in enumerate([(PLUM, "plum"), (LEMON, "lemon"), (PLUM, "prune")]):
        memory.add_lesson(name, views(thing, start=10 * start))
    assert [hint.text for hint in memory.hints()] == ["“plum” and “prune” look like one thing."]
